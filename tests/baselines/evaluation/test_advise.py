"""Advice from a log. `scripts/benchmark verdicts` measures its intervals on many more."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.common import Estimate
from baselines.evaluation.advice.evidence import Evidence
from baselines.evaluation.advice.gains import SEED, gain_without_switching
from baselines.evaluation.advice.interval import Interval, honest_interval
from baselines.evaluation.advice.verdict import verdict_on
from baselines.policies import play
from rental_env import load_instance
from scripts.benchmarks.businesses import ALIKE_SHOP, VAN_SHOP, true_gain
from tests.support import ALWAYS, two_prices, vans

FIRST = pd.Timestamp("2025-06-02")


@pytest.mark.slow
def test_the_van_shop_is_told_to_follow_a_rule_whose_true_gain_the_interval_holds(cli, tmp_path):
    log = VAN_SHOP.log(200, np.random.default_rng(0)).replace("household", "<b>home</b>")
    log.to_csv("vans.csv", index=False)
    flags = [f"--{flag}={column}" for flag, column in VAN_SHOP.flags.items()]
    told = json.loads(cli("advise", "vans.csv", *flags, "--json", "--report=vans.html")[1])
    truth = true_gain(VAN_SHOP, {"household": told["rule"]["<b>home</b>"]}, 200)
    assert (told["verdict"], told["rule"]["trade"]) == ("follow", {"large": 0, "small": 0})
    assert 0 < told["low"] < truth < told["high"] < told["low"] + 0.2
    assert told["high"] - told["low"] > 0.05  # the luck of the simulation alone is a tenth of that
    assert told["gain_if_demand_falls"] < told["gain"] < told["gain_if_demand_rises"]
    assert "stock-outs" in told["warnings"][0]
    assert any("take nothing" in text for text in told["assumptions"])
    page = (tmp_path / "vans.html").read_text()
    paragraphs = list(map(html.unescape, re.findall("<p>(.*)</p>", page)))
    assert paragraphs[: len(told["advice"])] == told["advice"]
    assert ("<b>" in page, page.count("<img")) == (False, 1)


@pytest.mark.slow
def test_types_that_differ_only_in_name_get_no_rule_to_follow():
    decision = baselines.advise(ALIKE_SHOP.log(60, np.random.default_rng(3)), **ALIKE_SHOP.flags)
    assert decision.verdict != "follow"
    # The fit alone promises several per cent. The truth is a loss, at the interval's lower edge.
    assert decision.low - 0.01 < true_gain(ALIKE_SHOP, decision.rule, 60) < 0 < decision.high


def test_with_stock_to_spare_the_advice_is_to_stay(cli):
    start = FIRST + pd.to_timedelta(np.arange(12) * 7, "h")
    pd.DataFrame({"out": start, "back": start + pd.Timedelta("2h")}).to_csv("log.csv")
    flags = "log.csv", "--start=out", "--end=back"
    status, output, _ = cli("advise", *flags, "--capacity=20")
    assert (status, output.splitlines()[1]) == (
        0,
        "Today's way is taken to be offering everything.",
    )
    assert output.startswith("Stay") and "take nothing (--no-purchase)" in output
    assert "cannot judge advice" in cli("advise", *flags, "--replay")[2]
    assert cli("advise", *flags, "--no-purchase=7")[2].startswith("error: --no-purchase:")


def two_days(fees):
    """Whoever takes the van on the first day keeps it. One who comes on the second pays 10."""
    never = {"choice": ALWAYS, "duration": {"kind": "never"}}
    types = [
        never | {"name": name, "arrival": np.eye(len(fees) + 1)[day].tolist(), "fees": [fee]}
        for day, (name, fee) in enumerate([*fees.items(), ("late", 10)])
    ]
    van = {"name": "van", "capacity": 1}
    return load_instance({"horizon": len(types), "products": [van], "types": types})


def test_the_interval_by_hand():
    """Refusing the early customer gains 10 / fee - 1. Where that is a loss, a search drops it."""
    fees = np.array([12.5, 8, 5, 8, 8, 8, 10, 4])
    refits = [two_days({"early": fee}) for fee in fees]
    rule = {"keep": {"early": {"van": 1}}}
    found = honest_interval(rule, two_days({"early": 8}), Estimate(0.25, 0, 9), refits, 8)
    gains = 10 / fees - 1
    flattery = np.array([(0 - gains[0]) - (0 - 0.25), 0])  # of the first refit and the fifth
    assert found.gain == pytest.approx(0.25 - (gains.mean() - 0.25) - flattery.mean())
    variance = gains.var(ddof=1) * 9 / 8 + flattery.var(ddof=1)
    t = 2.3646  # Student's, for eight refits. Their skewness is above the most that counts.
    margin, shift = np.array([t, 0.8 * (t**2 - 1) / 6]) * variance**0.5
    assert found.high == pytest.approx(found.gain + margin + shift, rel=1e-4)
    assert found.low == pytest.approx(found.gain - margin, rel=1e-4)  # as the gain is below 0


def test_without_switching_a_refused_customer_leaves():
    """Of those who see both, 1/4 take each. Without the cheap one, 1/3 would take the dear one."""
    customer = {
        "name": "anyone",
        "arrival": 1,
        "fees": [1, 9],
        "duration": {"kind": "fixed", "periods": 1},
    }
    choice = {"model": "mnl", "weights": [1, 1], "outside": 2}
    products = [{"name": name, "capacity": 1} for name in ("cheap", "dear")]
    shop = load_instance(
        {"horizon": 50, "products": products, "types": [customer | {"choice": choice}]}
    )
    today = play(baselines.make("offer-all", shop), shop, 1000, SEED).revenues
    rule = {"keep": {"anyone": {"cheap": 1}}}
    assert gain_without_switching(rule, shop, today) == pytest.approx(9 / 10 - 1, abs=0.02)
    assert gain_without_switching({"keep": {}}, shop, today) == 0


@pytest.mark.parametrize(
    ("gain", "margin", "more", "warnings", "rentals", "verdict"),
    [
        (0.1, 0.08, {"without_switching": 0.07, "if_demand_falls": -0.02}, 0, 300, "follow"),
        (0.1, 0.12, {}, 0, 300, "try"),
        (0.02, 0.12, {}, 0, 300, "stay"),
        (0.002, 0.001, {}, 0, 300, "stay"),
        (0.1, 0.08, {}, 1, 300, "try"),
        (0.1, 0.12, {}, 1, 300, "stay"),
        (0.1, 0.08, {}, 0, 20, "try"),
        (0.1, 0.08, {"by_assumption": {"walks are dear": -0.01}}, 0, 300, "try"),
        (0.08, 0.01, {"without_switching": 0.0}, 0, 300, "try"),
        (0.08, 0.01, {"without_switching": -0.3}, 0, 300, "stay"),
    ],
)
def test_what_could_turn_a_verdict_lowers_it(gain, margin, more, warnings, rentals, verdict):
    evidence = Evidence({}, None, None, Interval(gain, gain - margin, 1, 0), **more)
    assert verdict_on(evidence, warnings, rentals).word == verdict


def test_compare_says_that_a_fit_is_taken_as_true():
    fitted, plain = (
        " ".join(baselines.compare(x, "keep:effort=0.02", 100).attrs["advice"])
        for x in (vans(), two_prices(60))
    )
    assert "taken as true. `rental-env advise`" in fitted
    assert "advise" not in plain
