"""A second process takes some of a table's jobs, and no figure shows it."""

import json
import os

import pytest

import baselines
from baselines.evaluation import jobs
from baselines.policies import POLICIES
from rental_env import load_instance
from rental_env.engine import Simulator
from rental_env.problem import KINDS_OF_INSTANCE
from tests.support import one_product, one_room, shuttle

IN_HELPER = jobs._in_helper


def dying_at_greedy(job, lp):
    return os._exit(1) if job.name == "greedy" else IN_HELPER(job, lp)


@pytest.mark.slow
def test_the_helper_changes_no_figure_even_if_it_dies(cli, monkeypatch):
    command = "compare", "hotel-upgrades:days=3", "--episodes=20", "--json", "--check-units"
    monkeypatch.setattr(POLICIES["lookahead"], "shown_in", ())  # half of the time, twice over
    alone, done_here = json.loads(cli(*command)[1]), []
    do = jobs.Schedule._do

    def recording(self, job):
        done_here.append(job.name)
        return do(self, job)

    monkeypatch.setattr(jobs, "_HELPER_PAYS", 0)
    monkeypatch.setattr(jobs, "may_use_cores", lambda: 2)
    monkeypatch.setattr(jobs.Schedule, "_next", lambda _, left: left[0])  # it takes nothing back
    monkeypatch.setattr(jobs.Schedule, "_do", recording)
    monkeypatch.setattr(jobs, "_in_helper", dying_at_greedy)
    assert json.loads(cli(*command)[1]) == alone
    assert {row["name"] for row in alone["policies"]} & set(done_here) == {"greedy"}


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_a_baseline_plays_the_kinds_that_it_declares(name):
    instances = [
        one_product({"kind": "never"}, horizon=3, lead=lead) for lead in (None, [0.5, 0.5])
    ]
    instances += map(load_instance, (one_room(), shuttle(rider={"duration": {"kind": "never"}})))
    assert tuple(x.kind for x in instances) == KINDS_OF_INSTANCE
    options = {"effort": 0} if name in ("lookahead", "static", "keep") else {}
    for instance in instances:
        if instance.kind in POLICIES[name].plays:
            assert (
                baselines.evaluate(baselines.make(name, instance, **options), instance, 9).mean > 0
            )
        else:
            with pytest.raises(baselines.NotApplicable, match=instance.kind):
                baselines.make(name, instance)


def test_a_users_policy_still_refuses_booking_by_the_older_attribute():
    class Mine(baselines.Policy):
        handles_booking = False

        def act(self, view):
            return self.available(view)

    with pytest.raises(baselines.NotApplicable, match="has advance booking"):
        Mine("hotel-upgrades")


def test_a_new_kind_is_refused_until_somebody_adds_it(monkeypatch):
    instance = one_product({"kind": "never"}, horizon=3)
    monkeypatch.setitem(vars(instance), "kind", "rentals by air")
    for name in POLICIES:
        with pytest.raises(baselines.NotApplicable, match="rentals by air"):
            baselines.make(name, instance)
    with pytest.raises(ValueError, match="the state of an episode is not written for rentals by"):
        Simulator(instance, 1)
