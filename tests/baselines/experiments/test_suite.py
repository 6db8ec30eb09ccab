"""The machinery of the suite, on version 1."""

import functools
import json

import numpy as np
import pytest
from scipy import stats

import baselines
from baselines.experiments.suite import Suite, in_a_terminal
from baselines.experiments.suite.entries import runs_by_task
from baselines.experiments.suite.leaderboard import Leaderboard
from baselines.experiments.suite.results import Entry, Played
from baselines.experiments.suite.scores import FLOOR, Scale, Scorer, interval

V1 = Suite(1)
TASKS = V1.all_tasks


def test_a_task_that_is_not_the_fixed_one_is_refused(monkeypatch):
    monkeypatch.setitem(TASKS, "tight", TASKS["tight"]._replace(file="rental"))
    with pytest.raises(ValueError, match="'tight' is not the instance"):
        baselines.suite()


def test_scores_by_hand_and_the_interval_covers_the_truth():
    rng, truths = np.random.default_rng(0), np.linspace(-0.2, 0.9, 7)
    scales = {str(k): Scale(rng.normal(100, 10, 50), 20.0) for k in range(8)}
    scorer, covered = Scorer(scales), 0
    for _ in range(60):
        runs = {
            str(k): [scales[str(k)].greedy + 20 * x + rng.normal(0, 5, 50)]
            for k, x in enumerate(truths)
        }
        scores, resamples = scorer.score(runs | {"7": [None]})
        low, high = interval(resamples.iqm_of_tasks())
        covered += low < stats.trim_mean([*truths, FLOOR], 0.25) < high
    assert 51 <= covered <= 60
    assert high - low < 0.1
    assert scores.by_task[[0, 7]] == pytest.approx(
        [(runs["0"][0] - scales["0"].greedy).mean() / 20, -1]
    )
    assert scores.iqm_of_tasks() == pytest.approx(stats.trim_mean(scores.by_task, 0.25))


@pytest.mark.parametrize("distinct", [1, 2])
def test_no_statistic_depends_on_the_number_of_identical_runs(distinct):
    rng = np.random.default_rng(0)
    scorer = Scorer({task: Scale(rng.normal(100, 10, 20), 50.0) for task in TASKS})
    runs = {task: list(rng.normal(rng.uniform(90, 150), 10, (distinct, 20))) for task in TASKS}
    once, resampled_once = scorer.score(runs)
    for times in [4] * 11, range(1, 12):
        again, resampled = scorer.score({t: runs[t] * k for t, k in zip(TASKS, times, strict=True)})
        assert again.iqm_of_tasks() == pytest.approx(np.sort(once.by_task)[2:-2].mean())
        assert resampled.by_task == pytest.approx(resampled_once.by_task)
        assert again.share_above(0.4) == pytest.approx(once.share_above(0.4))


class Keeps(baselines.Policy):
    def __init__(self, instance, units):
        super().__init__(instance)
        self.details = {"units": units}

    def act(self, view):
        return view.stock > self.details["units"]


def keeping(units):
    return functools.partial(Keeps, units=units)


def test_the_json_has_all_that_the_headline_is_made_from():
    entry = {"rental": [keeping(0), keeping(3)], "retail": keeping(1), "tight": [keeping(0)] * 2}
    table = baselines.suite({"both": entry, "first": {"rental": keeping(0)}}, quick=True)
    rows = {row["name"]: row for row in json.loads(json.dumps(table.attrs["report"]))["policies"]}
    runs = np.array(rows["both"]["run_scores"])
    assert runs[0, 0] == rows["first"]["tasks"]["rental"] != runs[1, 0]
    assert rows["both"]["details"]["rental"] == [{"units": 0}, {"units": 3}]
    assert rows["lookahead"]["details"]["pricing"] == [{"costs": "exact"}]
    for name, row in rows.items():
        by_task = np.mean(row["run_scores"], axis=0)
        expected = [stats.trim_mean(by_task, 0.25), by_task.mean()]
        assert [row["score"], row["mean"]] == pytest.approx(expected)
        assert table.set_index("name")["mean"][name] == row["mean"]
    assert not table.above_bound.any()


@pytest.mark.slow
@pytest.mark.parametrize("task", ["pricing", "uncertain-rental"])
def test_a_score_far_above_a_proven_bound_is_flagged(task, caplog):
    def entrant(share):
        runs = {
            name: np.array(V1.planners["tasks"][name]["revenues"]["lookahead"]) for name in TASKS
        }
        runs[task] *= share * V1.planners["tasks"][task]["bound"] / runs[task].mean()
        return Entry({name: [Played(revenues)] for name, revenues in runs.items()})

    episodes = {name: task.episodes for name, task in TASKS.items()}
    board = Leaderboard(V1, {"honest": entrant(1), "cheat": entrant(1.04)}, episodes)
    assert [x["name"] for x in board.to_dict()["policies"] if x["above_bound"]] == ["cheat"]
    assert (board.to_dict()["best"], "cheat (above the bound)" in str(in_a_terminal(board))) == (
        "honest",
        True,
    )
    assert f"On {task}, cheat earns far more than a proven bound" in caplog.text


def test_one_model_a_task_and_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "rental-0", "rental-7", "uncertain-rental-7":
        (tmp_path / f"{name}.zip").touch()
    runs = runs_by_task("{task}-{seed}.zip:actions=bits", 1, TASKS)
    assert runs["rental"] == [("rental-0.zip:actions=bits", 0), ("rental-7.zip:actions=bits", 7)]
    assert [run.policy is None for run in runs["uncertain-rental"] + runs["hotel"]] == [
        True,
        False,
        True,
        True,
    ]
    with pytest.raises(ValueError, match="no such file, for any"):
        runs_by_task("other/{task}.zip", 1, TASKS)


@pytest.mark.slow
def test_the_python_call_scores_objects_and_counts_what_is_missing():
    class Everything(baselines.Policy):
        memoryless = True

        def act(self, view):
            return np.ones((len(view.period), len(self.instance.products)), dtype=bool)

    entries = {"all": Everything, "some": {"retail": [Everything, Everything]}}
    table = baselines.suite(entries, quick=True).set_index("name")
    figures = table.loc[["all", "offer-all"], ["score", "low", "high", "mean", *TASKS]].to_numpy()
    assert figures[0] == pytest.approx(figures[1], abs=1e-4)
    assert table.loc["some", ["score", "rental", "retail"]].tolist() == [
        -1,
        -1,
        table.retail["all"],
    ]
    assert table.loc["greedy", ["score", "low", "high"]].tolist() == [0, 0, 0]
    assert (set(V1.baselines) < set(table.index), table.yardstick.sum()) == (True, 1)


@pytest.mark.slow
def test_the_command_resumes_repeats_and_defaults_to_version_1(cli):
    command = (
        "suite",
        "--quick",
        "--policy=inventory-balancing:seed=1",
        "--cells=cells",
        "--workers=1",
    )
    first, second = cli(*command, "--json"), cli(*command, "--json")
    assert (first[:2], "11 of 11 cells were done" in second[2]) == (second[:2], True)
    rows = {row["name"]: row for row in json.loads(first[1])["policies"]}
    ours, theirs = rows["inventory-balancing:seed=1"], rows["inventory-balancing"]
    assert ours["tasks"] == pytest.approx(theirs["tasks"], abs=1e-4)
    assert ours["run_scores"] == [list(ours["tasks"].values())]
    assert (ours["tasks"]["booking"], list(ours["not_played"])) == (FLOOR, ["booking"])
    printed = cli("suite")[1]
    assert all(x in printed for x in ("rental-suite-v1", "informed (yardstick)", "suite v2"))


AGENT = """
import numpy as np, baselines
AT_IMPORT = int(np.fromfile("import.txt", sep=" ")[0])
class Agent(baselines.Policy):
    def __init__(self, instance):
        super().__init__(instance)
        self.keep = AT_IMPORT + int(np.fromfile("build.txt", sep=" ")[0])
    def act(self, view):
        return view.stock > self.keep
"""


@pytest.mark.slow
def test_a_users_policy_runs_again_unless_they_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "agent.py").write_text(AGENT)
    cells = tmp_path / "cells"

    def score(at_import, at_build, **options):
        (tmp_path / "import.txt").write_text(str(at_import))
        (tmp_path / "build.txt").write_text(str(at_build))
        table = baselines.suite({"a": {"retail": "agent.py"}}, True, cells=cells, **options)
        return table.set_index("name").retail["a"]

    usual = score(0, 0)
    assert score(0, 99, resume=True) == usual > FLOOR
    assert [score(0, 99), score(0, 0), score(99, 0)] == [FLOOR, usual, FLOOR]
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path := tmp_path / "elsewhere")
    (tmp_path / "agent.py").write_text(AGENT)
    assert score(0, 0, resume=True) == usual


def test_a_scores_interval_is_as_wide_as_the_normal_one():
    rng = np.random.default_rng(0)
    greedy, leads = rng.normal(100, 10, 400), rng.normal(5, 8, 400)
    _, resamples = Scorer({"task": Scale(greedy, 20.0)}).score({"task": [greedy + leads]})
    low, high = interval(resamples.mean())
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(leads) / 20, rel=0.06)
