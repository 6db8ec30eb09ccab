"""The tasks and the results that ship."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
import rental_env
from baselines.common import episode_seeds
from baselines.experiments.suite import Suite, suite_of
from baselines.experiments.suite.budget import BUDGETS
from baselines.experiments.suite.learners import SHIPPED_LEARNERS
from rental_env.engine import true_instance
from scripts.suite_results import canaries, code_of, what_learners_meet
from tests import reference, reference_calendar, reference_trips

STALE = "the shipped results are stale; run scripts/update_suite"
V1, V2, REAL = Suite(1), Suite(2), suite_of("real")
SUITE_OF = {task: suite for suite in (V1, V2) for task in suite.tasks}


@pytest.mark.slow
@pytest.mark.parametrize("task", SUITE_OF)
def test_the_shipped_tasks_are_todays_and_tell_policies_apart(task):
    suite = SUITE_OF[task]
    instance, known = suite.tasks[task].instance, suite.planners["tasks"][task]
    assert instance.fingerprint == known["fingerprint"], STALE
    for name in "greedy", "offer-all":
        revenues = baselines.evaluate(name, instance, 5, suite.episode_seed()).revenues
        assert revenues == pytest.approx(known["revenues"][name][:5], abs=0.006), STALE
    means = {name: np.mean(revenues) for name, revenues in known["revenues"].items()}
    assert (
        1.02 * means["greedy"] < means["lookahead"] <= max(means.values()) < 1.003 * known["bound"]
    )


def proven(instance, gap):
    """Any prices give a bound by weak duality, so only the plain sums must be trusted."""
    prices = baselines.expected_lp(instance, gap).prices
    if instance.calendar:
        return reference_calendar.Hotel(instance).dual_value(prices)
    return (reference_trips if instance.routes else reference).dual_value(instance, prices)


@pytest.mark.slow
@pytest.mark.parametrize("task", SUITE_OF)
def test_the_shipped_bounds_hold_by_an_independent_proof(task):
    suite = SUITE_OF[task]
    (_, _, episodes), instance = suite.tasks[task], suite.tasks[task].instance
    known = suite.planners["tasks"][task]
    if known["bound_kind"] == "optimal":
        assert known["bound"] == pytest.approx(reference.optimum_with_geometric_returns(instance))
    elif known["bound_kind"] == "lagrangian":
        best = np.array(known["revenues"]["lookahead"])
        assert best.mean() - 3 * stats.sem(best) < known["bound"] < proven(instance, 0.001)
        if suite == V2:  # which takes seconds, and is the same code for both
            assert known["bound"] == pytest.approx(baselines.bound(instance, "lagrangian").value)
    elif instance.forecast_error:
        assert known["bound"] == pytest.approx(np.mean(known["bounds"]))
        last = true_instance(instance, episode_seeds(suite.episode_seed(), episodes)[-1])
        assert 0.999 < known["bounds"][-1] / proven(last, 0.001) < 1.008  # the gaps of the two
    else:
        gap = 0.004 if instance.horizon > 2000 else 0.001  # to prove it as it was would take long
        assert 1 - gap < known["bound"] / proven(instance, gap) < 1 + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("suite", [V1, V2, REAL], ids=lambda suite: suite.name)
def test_the_shipped_baselines_are_todays(suite):
    for name, revenues in canaries(suite).items():
        known = suite.planners["canaries"][name]
        assert revenues == pytest.approx(known, rel=1e-3), f"{name}: {STALE}"


@pytest.mark.slow
@pytest.mark.parametrize("suite", [V2, REAL], ids=lambda suite: suite.name)
def test_the_shipped_learners_are_todays_and_kept_the_rules(suite):
    assert set(SHIPPED_LEARNERS) - set(suite.learners) == ({"evolve"} if suite == V2 else set())
    least = 0.2 if suite.is_replayed else 0.5  # a learner must allow for replays that are long
    met = what_learners_meet(suite)
    for name, known in suite.learners.items():
        assert known["canaries"] == pytest.approx(met, rel=1e-6), f"{STALE} {name}"
        assert known["code"] == code_of(name), f"{STALE} {name}"
        for steps, task in itertools.product(BUDGETS, suite.tasks):
            runs = known["runs"][str(steps)][task]
            assert [len(run["revenues"]) for run in runs] == [suite.tasks[task].episodes] * 3
            assert all(least * steps < run["details"]["steps"] <= steps for run in runs)


def test_the_shipped_learners_reach_the_planners_with_the_aids_that_they_claim():
    report = baselines.suite(version=2).attrs["report"]
    rows = {row["name"]: row for row in report["policies"]}
    _, tenth, whole = (point["score"] for point in report["by_budget"]["estimate"])
    assert (tenth >= 0.92, whole >= 0.97, rows["values"]["score"] >= 0.9) == (True, True, True)
    assert min(rows["values"]["tasks"].values()) >= 0.8
    assert {name: rows[name]["aids"] for name in V2.learners} == {
        "estimate": ["forecast", "planner"],
        "values": ["forecast"],
        "ppo": ["forecast"],
        "pqn": [],
        "starter": [],
    }
    assert len(SHIPPED_LEARNERS["starter"].read_text().splitlines()) < 40


@pytest.mark.slow
def test_version_2_has_the_tasks_and_the_rows_that_it_promises():
    report = baselines.suite(version=2).attrs["report"]
    rows, tasks = ({x["name"]: x for x in report[key]} for key in ("policies", "tasks"))
    ours = [spec for spec in gym.registry.values() if "rental_env" in str(spec.entry_point)]
    defaults = {rental_env.load_instance(x.kwargs["scenario"]).fingerprint for x in ours}
    assert not defaults & {task.instance.fingerprint for task in V2.tasks.values()}
    assert [task for task, x in rows["static"]["tasks"].items() if x >= 0.8] == ["paper"]
    assert (tasks["prices"]["solved"], tasks["trips"]["solved"]) == (True, False)
    assert (rows["lookahead"]["score"] >= 0.95, rows["lookahead"]["not_played"]) == (True, {})
    assert min(rows["cost-net"]["tasks"].values()) > 0.5
    for name, task in tasks.items():
        revenues = V2.planners["tasks"][name]["revenues"]
        zero, room = np.mean(revenues["greedy"]), task["reference"] - task["greedy"]
        luck = 3 * stats.sem(revenues["lookahead"]) * (task["bound_kind"] == "optimal")
        assert task["greedy"] == pytest.approx(zero, abs=luck + 1e-6)
        by_hand = (np.mean(revenues["static"]) - zero) / room
        assert rows["static"]["tasks"][name] == pytest.approx(by_hand)
        assert task["greedy"] < task["reference"] <= task["bound"]
        assert task["greedy"] + task["ceiling"] * room == pytest.approx(task["bound"])


@pytest.mark.parametrize("task", ["booking", "reservations", "trips"])
def test_one_call_gives_a_tasks_environment(task):
    suite = SUITE_OF[task]
    env, envs = rental_env.make_task(task), rental_env.make_task(task, 2, observation="forecast")
    assert env.unwrapped.instance == envs.unwrapped.instance == suite.tasks[task].instance
    env.reset(seed=episode_seeds(suite.episode_seed(), 1)[0])
    total, ended = 0, False
    while not ended:
        _, reward, ended, *_ = env.step(np.ones(env.action_space.n))
        total += reward
    known = suite.planners["tasks"][task]["revenues"]["offer-all"][0]
    assert total == pytest.approx(known, abs=0.006)
