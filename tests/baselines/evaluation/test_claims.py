"""What a policy says of itself is checked, and a mark cannot be lost."""

import threading

import numpy as np
import pytest

import baselines
from baselines.common import far_above
from rental_env import load_instance
from tests.support import Peeking, one_product, shop

SPARSE = load_instance(shop({"arrival": 0.1}, horizon=200))
CALLS = []


def everything_if(view, open_):
    return np.ones(view.stock.shape, bool) & np.reshape(open_, (-1, 1))


class CountsCalls(baselines.Policy):
    """It opens so late that it never would if idle periods were skipped."""

    def act(self, view):
        self.calls = self.calls + 1 if view.period.any() else 0
        return everything_if(view, self.calls > 0.8 * self.instance.horizon)


class CountsInAGlobal(baselines.Policy):
    def act(self, view):
        CALLS[:] = [*CALLS, 0] if view.period.any() else []
        return everything_if(view, len(CALLS) > 50)


class RemembersTheStock(baselines.Policy):
    def act(self, view):
        before, self.stock = getattr(self, "stock", view.stock), view.stock
        return (view.stock <= before) | (view.period == 0)[:, None]


class ReadsOneClock(baselines.Policy):
    def act(self, view):
        return everything_if(view, view.period[0] > 100)


class TossesAGlobalCoin(baselines.Policy):
    def act(self, view):
        return np.random.rand(*view.stock.shape) < 0.5  # noqa: NPY002


class ReadsOneClockAndTosses(baselines.Policy):
    def act(self, view):
        return everything_if(view, view.period[0] > 100) & (self.rng.random(view.stock.shape) < 0.9)


class ReadsItsPlace(baselines.Policy):
    def act(self, view):
        return everything_if(view, np.arange(len(view.period)) < 10)


class CountsBehindALock(baselines.Policy):
    def __init__(self, instance):
        super().__init__(instance)
        self.lock, self.counts = threading.Lock(), {"calls": 0}

    def act(self, view):
        self.counts["calls"] += 1
        return everything_if(view, self.counts["calls"] > 0.8 * self.instance.horizon)


class Recurrent:
    def __init__(self, instance):
        pass

    def predict(self, observation, state=None):
        return np.full((len(observation), 2), (state or 0) > 100), (state or 0) + 1


def claiming(kind):
    return type(kind.__name__, (kind,), {"memoryless": True})


@pytest.mark.parametrize(
    "kind",
    [
        CountsCalls,
        CountsInAGlobal,
        RemembersTheStock,
        ReadsOneClock,
        TossesAGlobalCoin,
        Recurrent,
        ReadsOneClockAndTosses,
        ReadsItsPlace,
        CountsBehindALock,
    ],
)
def test_a_false_claim_to_be_memoryless_warns_and_changes_nothing(kind, caplog):
    honest, claimed = (baselines.evaluate(x, SPARSE, 50).revenues for x in (kind, claiming(kind)))
    assert claimed.tolist() == honest.tolist()
    assert (honest.any(), f"{kind.__name__} is not memoryless" in caplog.text) == (True, True)


def test_it_is_caught_beyond_the_periods_that_are_always_tried(caplog):
    long = SPARSE.replace(horizon=5000)
    assert baselines.evaluate(claiming(CountsBehindALock), long, 2).mean > 0
    assert "is not memoryless" in caplog.text


@pytest.mark.parametrize("observation", ["compact", "history", "ledger"])
@pytest.mark.parametrize("chance", [None, 0.5])
def test_a_cache_or_the_policys_own_coins_are_no_memory(observation, chance, caplog):
    class Honest(baselines.Policy):
        memoryless = True

        def act(self, view):
            self.limits = getattr(self, "limits", self.instance.capacity // 2)
            offers = (view.stock > self.limits) | (view.period > 150)[:, None]
            return offers & (self.rng.random(offers.shape) < chance if chance else True)

    Honest.observation = observation
    assert baselines.evaluate(Honest, SPARSE, 50).mean > 0
    assert "memoryless" not in caplog.text


def test_the_trial_closes_nothing_and_batches_share_no_thread():
    closed, threads = [], set()

    class Serves(baselines.Policy):
        memoryless = True

        def act(self, view):
            assert not closed
            threads.add(threading.get_ident())
            return self.available(view)

        def __del__(self):
            closed.append(True)

    assert baselines.evaluate(Serves, SPARSE, 3000).mean > 0
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("details", [{}, None, {"odd": {1, 2}}])
def test_a_yardstick_keeps_its_mark(details):
    def relabelled(instance):
        policy = baselines.make("informed", instance)
        policy.details = details
        return policy

    table = baselines.compare(shop(), {"mine": relabelled, "random": "random"}, 50)
    assert table.set_index("name").yardstick.to_dict() == {"mine": True, "random": False}
    assert table.set_index("name").difference["random"] == 0


def test_a_detail_that_json_cannot_hold_costs_only_itself(caplog):
    policy = baselines.make("greedy", shop())
    policy.details = {"steps": 5, "loop": (loop := [])}
    loop.append(loop)
    assert baselines.compare(shop(), policy, 5).details[0] == {"steps": 5, "loop": None}
    assert "'loop' is left out" in caplog.text


def test_a_mean_far_above_the_bound_is_flagged_and_is_not_the_best(caplog):
    table = baselines.compare("pricing:horizon=20", [Peeking, "greedy"], 50)
    assert table.name.tolist() == ["Peeking", "greedy"]
    assert (table.above_bound.tolist(), table.difference[1]) == ([True, False], 0)
    assert "Peeking earns far more than a proven bound" in caplog.text


@pytest.mark.parametrize("episodes", [1, 2, 5, 20, 200])
def test_luck_is_not_flagged_even_if_every_episode_has_it(episodes):
    # The bound is the mean itself, and in a short run all episodes may well earn 1.
    tight = one_product({"kind": "never"}, horizon=1, arrival=0.9)
    runs = baselines.evaluate("offer-all", tight, 300 * episodes).revenues.reshape(300, -1)
    assert not any(far_above(revenues, 0.9) for revenues in runs)
