"""The suite `real`: its data, its windows, and the results that ship."""

import functools
import gc
import http.server
import json
import threading

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.experiments.suite import Contest, suite_of
from baselines.experiments.suite.real import hotels, windows
from tests.made_up_hotels import booking, pass_for_the_real_ones, two_years

REAL = suite_of("real")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """No test may find the user's copy, or fetch one."""
    monkeypatch.setattr(hotels.platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setenv(hotels.MIRROR_VARIABLE, "no address")
    return tmp_path / "cache"


@pytest.fixture
def data(tmp_path, monkeypatch):
    two_years().to_csv(tmp_path / "hotels.csv", index=False)
    pass_for_the_real_ones(tmp_path / "hotels.csv", monkeypatch)
    return tmp_path / "hotels.csv"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves the scratch folder. Its `asked` lists the requests."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            own.asked.append(self.path)

    own = http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path))
    own.asked = []
    own.url = f"http://127.0.0.1:{own.server_port}/hotels.csv"
    monkeypatch.setenv(hotels.MIRROR_VARIABLE, own.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=own.serve_forever, args=[0.01], daemon=True).start()
    yield own
    own.shutdown()
    own.server_close()


def test_the_rows_follow_the_recipe(tmp_path):
    kept = [
        booking("city", "2015-09-04", 14, 999.5, lead=300, cancelled_on="2014-12-01"),
        booking("city", "2015-09-06", 3, 80.25, lead=20, cancelled_on="2015-09-01"),
        booking("resort", "2017-08-31", 1, 50, lead=0, segment="Groups"),
    ]
    left_out = [
        *(booking("city", day) for day in ("2015-09-03", "2017-09-01")),
        *(booking("city", "2016-01-13", nights) for nights in (0, 15)),
        *(booking("city", "2016-01-13", rate=rate) for rate in (0, 1000)),
    ]
    pd.DataFrame(left_out + kept[::-1]).to_csv(tmp_path / "hotels.csv", index=False)
    assert hotels.read_bookings(tmp_path / "hotels.csv").to_numpy().tolist() == [
        ["City Hotel", 0, 200, 14, "Direct", 99950, 200],
        ["City Hotel", 2, 20, 3, "Direct", 8025, 5],
        ["Resort Hotel", 727, 0, 1, "Groups", 5000, -1],
    ]


def test_a_copy_may_differ_in_its_form_but_not_in_its_rows(data, tmp_path):
    log = two_years()
    log[::-1].assign(note="x").to_csv(tmp_path / "other.csv.gz", sep=";", index=False)
    assert hotels.bookings(tmp_path / "other.csv.gz").equals(hotels.bookings(data))
    faults = {
        "has 207 of the suite's bookings": log[1:],
        "has some bookings that differ": log.assign(adr=log["adr"].replace(107, 107.01)),
        "is not the hotels' data.*adr": log.drop(columns="adr"),
    }
    for message, faulty in faults.items():
        faulty.to_csv(data, index=False)
        with pytest.raises(ValueError, match=f"hotels.csv {message}"):
            hotels.bookings(data)


def test_the_data_is_downloaded_once_and_kept(data, server, cache):
    assert hotels.bookings(None).equals(hotels.bookings(data))
    assert hotels.bookings(None).equals(hotels.bookings(data))
    assert server.asked == ["/hotels.csv"]
    assert (cache / "hotels.csv").read_bytes() == data.read_bytes()
    (cache / "hotels.csv").write_text("hotel\n")
    with pytest.raises(ValueError, match="delete it, to download it again"):
        hotels.bookings(None)


def test_a_download_that_is_cut_short_is_not_kept(data, server, cache):
    two_years()[:100].to_csv(data, index=False)
    with pytest.raises(ValueError, match="has 100 of the suite's bookings"):
        hotels.bookings(None)
    assert not (cache / "hotels.csv").exists()


# pooch does not close a response that is an error.
@pytest.mark.filterwarnings("ignore:unclosed.*socket:ResourceWarning")
@pytest.mark.parametrize("is_up", [True, False])
def test_with_no_download_the_message_says_where_to_get_the_file(is_up, server, cli):
    if not is_up:
        server.shutdown()
        server.server_close()
    code, _, error = cli("suite", "real", "--policy", "greedy", "--seeds", 2)
    assert (code, hotels.URL in error, "--data" in error) == (2, True, True)
    gc.collect()


def test_the_leaderboard_prints_without_the_data_and_credits_it(cli, tmp_path):
    code, out, _ = cli("suite", "real", "--latex", "table.tex")
    assert code == 0
    assert "of hindsight" in out
    for text in out, (tmp_path / "table.tex").read_text(), cli("suite", "real", "--json")[1]:
        assert "Antonio, de Almeida and Nunes" in " ".join(text.split())


@pytest.mark.slow
def test_the_report_and_each_saved_figure_credit_the_data(cli, tmp_path):
    assert cli("suite", "real", "--task=city", "--report=page.html", "--figures=figures")[0] == 0
    files = [tmp_path / "page.html", *(tmp_path / "figures").glob("*.svg")]
    assert len(files) == 6
    assert all("Antonio, de Almeida and Nunes" in file.read_text("utf-8") for file in files)


def test_only_this_suite_takes_data_and_it_has_no_other_instances(cli, data):
    assert "only the suite real reads data" in cli("suite", "v2", "--data", data)[2]
    assert "past_replays" in cli("suite", "real", "--instance-seed", 3)[2]


def test_a_window_is_scored_with_the_model_of_a_year_before(data):
    suite = suite_of("real", data=data)
    for task in suite.tasks:
        both = zip(suite.past(task), suite.windows(task), strict=True)
        for k, (past, scored) in enumerate(both):
            assert past.without_rows == scored.without_rows == windows.models(task)[k]
            assert (past.replay.fee, scored.replay.fee) == ((100 + k,) * 4, (113 + k,) * 4)
            assert scored.replay.check_in == (27, 13, 5, 0)  # the longest lead asks first
            assert (scored.capacity.tolist(), scored.booking_limit.tolist()) == ([32], [40])


def test_a_rows_type_is_of_its_segment_and_lead_and_nearest_to_its_fee():
    model = windows.models("city")[0]
    columns = {"day": 3, "nights": 2, "notice": -1, "segment": "Online TA", "lead": 100}
    rows = pd.DataFrame({"cents": np.arange(2000, 40_000, 500)} | columns)
    replay = windows.replay_of(model, rows, 1.0).replay
    parts = [model.types[z].part for z in replay.type]
    assert {part.of for part in parts} == {"Online TA"}
    assert all(
        (x.lead.over or -1) < 100 * 86_400 <= (x.lead.up_to or np.inf) for x in parts if x.lead
    )
    usual = model.fees[list(replay.type), 0]
    assert (np.diff(usual) >= 0).all()
    assert usual[0] < usual[-1]


class Everything:
    def predict(self, observations):
        return np.ones((len(observations), 1)), None


@pytest.mark.slow
def test_a_learner_meets_only_the_past_and_is_scored_on_each_later_window_in_turn(data, tmp_path):
    def learn(make_env, seed):
        envs = make_env(100, skip_idle=True)
        envs.reset()
        for _ in range(10):
            paid.update(envs.step(np.ones((100, 1)))[1].round(6).tolist())
        return Everything()

    paid = set()
    contest = Contest(
        suite_of("real", ("city",), data=data), quick=True, workers=0, folder=tmp_path
    )
    (run,) = contest.play({}, {"mine": learn}, lambda *_: None)["mine"]["city"]
    assert paid - {0} == set(range(100, 113))
    bookings = run.revenues.reshape(8, 13) / np.arange(113, 126)
    assert bookings == pytest.approx(bookings.round())
    assert bookings.mean() == pytest.approx(4 * 0.26, abs=0.25)


def test_the_past_is_there_to_tune_on(data):
    env = gym.make("DatedReservations-v0", instance=baselines.past_replays("resort", data))
    names = set()
    for seed in range(60):
        env.reset(seed=seed)
        names.add(env.unwrapped.instance.name)
    assert names == {f"resort, window {k}" for k in range(1, 14)}
    with pytest.raises(ValueError, match="unknown task"):
        baselines.past_replays("inn", data)


def test_the_shipped_rows_are_shares_of_bounds_that_hold_and_reach_their_targets(cli):
    report = json.loads(cli("suite", "real", "--json")[1])
    rows = {row["name"]: row for row in report["policies"]}
    for task in "resort", "city":
        known = REAL.planners["tasks"][task]
        assert known["fingerprint"] == REAL.fingerprint(task)
        earned = {name: [revenues] for name, revenues in known["revenues"].items()}
        for name, own in REAL.learners.items():
            earned[name] = [run["revenues"] for run in own["runs"]["2000000"][task]]
        assert earned.keys() == rows.keys()
        for name, runs in earned.items():
            assert (np.array(runs) <= np.array(known["bounds"]) + 0.01).all()
            share = np.mean(runs) / np.mean(known["bounds"])
            assert rows[name]["shares_of_hindsight"][task] == pytest.approx(share)
        assert rows["lookahead"]["shares_of_hindsight"][task] >= 0.88
    assert rows["evolve"]["share_of_hindsight"] >= 0.905
    assert rows["evolve"]["aids"] == ["forecast"]
