import json

import numpy as np
import pytest
from scipy import stats

import baselines
from baselines.experiments.suite.entries import runs_by_task
from baselines.experiments.suite.running import task_instance
from baselines.experiments.suite.scores import FLOOR, Scale, Scorer, interval
from baselines.experiments.suite.shipped import BASELINES, EPISODE_SEED, shipped
from rental_env.scenarios import TASKS
from scripts.suite_results import canaries

STALE = "the shipped results are stale; run scripts/update_suite"


@pytest.mark.parametrize("task", TASKS)
def test_the_shipped_tasks_are_todays_and_tell_policies_apart(task):
    instance, known = task_instance(task), shipped()["tasks"][task]
    assert instance.fingerprint == known["fingerprint"], STALE
    for name in "greedy", "offer-all":
        revenues = baselines.evaluate(name, instance, 5, EPISODE_SEED).revenues
        assert revenues == pytest.approx(known["revenues"][name][:5], abs=0.006), STALE
    means = {name: np.mean(revenues) for name, revenues in known["revenues"].items()}
    assert (
        1.02 * means["greedy"] < means["lookahead"] <= max(means.values()) < 1.003 * known["bound"]
    )


def test_the_shipped_baselines_are_todays():
    for name, revenues in canaries().items():
        assert revenues == pytest.approx(shipped()["canaries"][name], rel=1e-3), f"{name}: {STALE}"


def test_scores_by_hand_and_the_interval_covers_the_truth():
    rng, truths = np.random.default_rng(0), np.linspace(-0.2, 0.9, 7)
    scales = {str(k): Scale(rng.normal(100, 10, 50), 20.0) for k in range(8)}
    scorer, covered = Scorer(scales), 0
    for _ in range(60):
        runs = {
            str(k): [scales[str(k)].greedy + 20 * x + rng.normal(0, 5, 50)]
            for k, x in enumerate(truths)
        }
        scores = scorer.score(runs | {"7": [None]})
        low, high = interval(scores.resampled)
        covered += low < stats.trim_mean([*truths, FLOOR], 0.25) < high
    assert 51 <= covered <= 60
    assert high - low < 0.1
    assert scores.by_run[0, [0, 7]] == pytest.approx(
        [(runs["0"][0] - scales["0"].greedy).mean() / 20, -1]
    )
    assert scores.headline == pytest.approx(stats.trim_mean(scores.by_run[0], 0.25))


def test_one_model_a_task_and_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "rental-0", "rental-7", "uncertain-rental-7":
        (tmp_path / f"{name}.zip").touch()
    runs = runs_by_task("{task}-{seed}.zip:actions=bits", 1)
    assert runs["rental"] == [("rental-0.zip:actions=bits", 0), ("rental-7.zip:actions=bits", 7)]
    assert [run.policy is None for run in runs["uncertain-rental"] + runs["hotel"]] == [
        True,
        False,
        True,
        True,
    ]
    with pytest.raises(ValueError, match="no such file, for any"):
        runs_by_task("other/{task}.zip", 1)


def test_the_python_call_scores_objects_and_counts_what_is_missing():
    class Everything(baselines.Policy):
        memoryless = True

        def act(self, view):
            return np.ones((len(view.period), len(self.instance.products)), dtype=bool)

    entries = {"all": Everything, "some": {"retail": [Everything, Everything]}}
    table = baselines.suite(entries, quick=True).set_index("name")
    assert table.loc["all"].tolist() == pytest.approx(table.loc["offer-all"].tolist(), abs=1e-4)
    assert table.loc["some", ["score", "rental", "retail"]].tolist() == [
        -1,
        -1,
        table.retail["all"],
    ]
    assert table.loc["greedy", ["score", "low", "high"]].tolist() == [0, 0, 0]
    assert (set(BASELINES) < set(table.index), table.yardstick.sum()) == (True, 1)


def test_the_command_resumes_repeats_and_reports(cli, tmp_path):
    command = (
        "suite",
        "--quick",
        "--policy=inventory-balancing:seed=1",
        "--cells=cells",
        "--workers=1",
    )
    first, second = cli(*command, "--json"), cli(*command, "--json", "--report=suite.html")
    assert (first[:2], "11 of 11 cells were done" in second[2]) == (second[:2], True)
    rows = {row["name"]: row for row in json.loads(first[1])["policies"]}
    ours, theirs = rows["inventory-balancing:seed=1"], rows["inventory-balancing"]
    assert ours["tasks"] == pytest.approx(theirs["tasks"], abs=1e-4)
    assert (ours["tasks"]["booking"], list(ours["not_played"])) == (FLOOR, ["booking"])
    assert "Performance profile" in (tmp_path / "suite.html").read_text()
    assert "informed (yardstick)" in cli("suite")[1]
