"""A second process takes some of a table's jobs, and no figure shows it."""

import json
import os

import pytest

import baselines
from baselines.evaluation import jobs
from baselines.policies import POLICIES
from rental_env import load_instance
from rental_env.problem import KINDS_OF_INSTANCE
from tests.support import one_product, one_room, shuttle


def dying(*_):
    os._exit(1)


def test_the_helper_changes_no_figure_even_if_it_dies(cli, monkeypatch):
    command = "compare", "hotel-upgrades:days=3", "--episodes=20", "--json", "--check-units"
    monkeypatch.setattr(POLICIES["lookahead"], "shown_in", ())  # half of the time, thrice over
    alone, done_here = json.loads(cli(*command)[1]), []
    do = jobs.Schedule._do

    def recording(self, job):
        done_here.append(job.name)
        return do(self, job)

    monkeypatch.setattr(jobs, "_HELPER_PAYS", 0)
    monkeypatch.setattr(jobs, "may_use_cores", lambda: 2)
    monkeypatch.setattr(jobs.Schedule, "_next", lambda _, left: left[0])  # it takes nothing back
    monkeypatch.setattr(jobs.Schedule, "_do", recording)
    names = {row["name"] for row in alone["policies"]}
    for work, left_over in (jobs._in_helper, set()), (dying, names):
        done_here.clear()
        monkeypatch.setattr(jobs, "_in_helper", work)
        assert json.loads(cli(*command)[1]) == alone
        assert names & set(done_here) == left_over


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
