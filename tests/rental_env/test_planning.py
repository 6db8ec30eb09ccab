"""A copy with a fresh future knows what was observed, and nothing more."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from tests.rental_env.test_conformance import same, variants
from tests.support import one_product


def rewards(env, steps=15):
    action = np.ones(env.action_space.shape)
    return [np.sum(env.step(action)[1]) for _ in range(steps)]


@pytest.mark.slow
@variants
@pytest.mark.parametrize("vector", [False, True])
def test_the_present_stays_and_the_future_follows_the_seed(env_id, options, vector):
    make = (lambda *a, **k: gym.make_vec(*a, 2, **k)) if vector else gym.make
    env = make(env_id, observation="ledger", **options)
    env.reset(seed=0), rewards(env, 4)
    plain, *twins = (copy.deepcopy(env) for _ in range(8))
    for seed, twin in zip([0, 1, 2, 3, 4, 0], twins, strict=False):
        twin.resample_future(seed)
        same(twin._simulator.observe(), env._simulator.observe())
    twins[-1].np_random = np.random.default_rng(0)
    # Hardly anyone asks in a calendar's first days.
    steps = 200 if options.get("rooms") else 15
    futures = [tuple(rewards(twin, steps)) for twin in twins]
    assert futures[0] == futures[-2] == futures[-1]
    assert len(set(futures)) > 2
    assert rewards(plain) == rewards(env)


@pytest.mark.parametrize("lead", [None, [1.0]])
def test_due_dates_are_drawn_given_the_age_and_forget_the_real_ones(lead):
    pmf, copies = np.array([0.3, 0.2, 0.1, 0.15, 0.05]), 4000
    instance = one_product({"kind": "table", "pmf": pmf}, horizon=8, lead=lead)
    real = gym.make_vec(
        "RentalBooking-v0" if lead else "RentalAssortment-v0", copies, instance=instance
    )
    real.reset(seed=0)
    for offer in 1, 0:
        real.step(np.full((copies, 1), offer))
    still_out, twin = real.view().stock[:, 0] == 0, copy.deepcopy(real)
    twin.resample_future(1)

    def periods_left(envs):
        stocks = [envs.step(np.zeros((copies, 1)))[0][:, 2] for _ in range(3)]
        return (np.array(stocks) == 0).sum(axis=0)[still_out]

    ours, theirs = periods_left(twin), periods_left(real)
    expected = np.array([0.1, 0.15, 0.05, 0.2]) / 0.5 * still_out.sum()
    assert stats.chisquare(np.bincount(ours), expected).pvalue > 0.001
    assert abs(np.corrcoef(ours, theirs)[0, 1]) < 0.08


def test_guests_who_checked_in_together_leave_independently():
    arrival, stay = [1, 1, 0, 0, 0], {"kind": "table", "pmf": [0, 0.5]}
    instance = one_product(stay, capacity=2, horizon=5, arrival=arrival, lead=[0.5, 0.5])
    envs, ones = gym.make_vec("RentalBooking-v0", 4000, instance=instance), np.ones((4000, 1))
    envs.reset(seed=0), envs.step(ones)
    together = envs.step(ones)[1] == 2
    envs.resample_future(0), envs.step(ones)
    back = np.bincount(envs.view().stock[together, 0]) / together.sum()
    assert back == pytest.approx([0.25, 0.5, 0.25], abs=0.05)
