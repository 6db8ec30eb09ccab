"""What `advise --json` prints, from release 0.4.0 on. Never edit it to pass a test."""

import json

from tests.promises.test_promises import HERE

COLUMNS = "--start=out", "--end=back", "--product=van", "--type=customer", "--fee=paid"
SHARES = {"gain", "low", "high", "gain_if_demand_falls", "gain_if_demand_rises", "overbook"}
SENTENCES = {"advice", "warnings", "assumptions"}


def test_its_keys_keep_their_names_and_their_meanings(cli):
    code, out, _ = cli("advise", HERE / "advise-log.csv", *COLUMNS, "--json")
    told = json.loads(out)
    assert code == 0
    assert told["verdict"] in ("follow", "try", "stay")

    assert {name: sorted(levels) for name, levels in told["rule"].items()} == {
        "household": ["large", "small"],
        "trade": ["large", "small"],
    }
    assert told["rule"]["trade"] == {"large": 0, "small": 0}
    assert sum(told["rule"]["household"].values()) in range(1, 7)

    for share in *(told[key] for key in SHARES), told["gain_without_switching"]:
        assert -0.5 < share < 0.5
    assert told["low"] < told["gain"] < told["high"]
    assert told["gain_if_demand_falls"] < told["gain"] < told["gain_if_demand_rises"]
    assert told["gain_by_assumption"]
    assert all(-0.5 < share < 0.5 for share in told["gain_by_assumption"].values())
    assert 11_000 < told["revenue_today"] < 14_000  # about the log's own

    for key in SENTENCES:
        assert told[key]
        assert all(isinstance(sentence, str) for sentence in told[key])
