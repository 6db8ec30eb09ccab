"""Some tasks only, other instances, and smaller budgets."""

import json

import numpy as np
import pytest

import baselines
from baselines.experiments.suite import Suite, fresh, suite_of


def rows_of(**options):
    report = baselines.suite(version=2, **options).attrs["report"]
    return {row["name"]: row for row in report["policies"]}


@pytest.mark.slow
def test_with_some_tasks_every_row_is_scored_on_those_alone(cli):
    whole = rows_of()
    for name, row in rows_of(tasks=["trips", "paper"]).items():
        own = [whole[name]["tasks"][task] for task in ("paper", "trips")]
        assert list(row["tasks"].values()) == own
        assert row["score"] == pytest.approx(np.mean(own))
    code, out, _ = cli("suite", "v2", "--task=trips", "--task=paper")
    assert (code, "Every row is scored on paper, trips alone" in " ".join(out.split())) == (0, True)


def test_entries_for_the_other_tasks_are_left_out(tmp_path):
    mine = {"paper": "offer-all", "fleet": "offer-all"}
    rows = rows_of(policies={"mine": mine}, tasks="paper", cells=tmp_path)
    assert rows["mine"]["tasks"] == pytest.approx(rows["offer-all"]["tasks"], abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["v2", "--task=trip"], "unknown task of rental-suite-v2 'trip'"),
        (["--instance-seed=1"], "version 1 of the suite has no other instances"),
    ],
)
def test_a_slip_is_named(cli, arguments, message):
    code, _, error = cli("suite", *arguments)
    assert (code, message in " ".join(error.split())) == (2, True)


def test_another_seed_changes_nothing_else_of_a_task():
    for task in Suite(2).tasks:
        assert fresh.FreshSuite(2, (), 2000).models(task) == Suite(2).models(task)
        assert fresh.FreshSuite(2, (), 5).models(task) != Suite(2).models(task)


@pytest.mark.slow
def test_other_instances_get_their_own_scale_once(tmp_path, monkeypatch):
    monkeypatch.setattr(fresh, "_REFERENCE", "decomposition")  # which is quicker
    options = {"version": 2, "tasks": "paper", "instance_seed": 5, "cells": tmp_path}
    report = baselines.suite("offer-all", **options).attrs["report"]
    suite = suite_of(2, (), 5)
    (instance,) = suite.models("paper")
    ours, zero, one = (
        baselines.evaluate(name, instance, 1000, suite.episode_seed()).mean
        for name in ("offer-all", "greedy", "decomposition")
    )
    by_hand = {"offer-all": (ours - zero) / (one - zero), "greedy": 0, "decomposition": 1}
    assert {row["name"]: row["score"] for row in report["policies"]} == pytest.approx(by_hand)
    assert report["tasks"][0]["bound"] == pytest.approx(baselines.expected_lp(instance).value)
    assert (report["instance_seed"], report["by_budget"]) == (5, {})
    monkeypatch.setattr(
        "baselines.experiments.sweeps.cells.play_in_turn", None
    )  # nothing may run again
    assert baselines.suite("offer-all", **options).attrs["report"] == report


@pytest.mark.parametrize(("steps", "shipped"), [(20_000, 20_000), (50_000, 2_000_000)])
def test_the_shipped_learners_have_the_same_budget_where_it_ships(cli, steps, shipped):
    report = json.loads(cli("suite", "v2", f"--steps={steps}", "--task=flights", "--json")[1])
    learners = [row for row in report["policies"] if row["track"] == "learner"]
    assert {row["name"] for row in learners} == set(Suite(2).learners)
    for row in learners:
        assert row["budget"] == shipped
        assert 0.9 * shipped < row["details"]["flights"][0]["steps"] <= shipped
        scores = {point["budget"]: point["score"] for point in report["by_budget"][row["name"]]}
        assert scores[shipped] == row["score"]
