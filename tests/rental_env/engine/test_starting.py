"""Kernels begin interpreted, and compile only what an instance has. No episode shows either."""

import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rental_env.engine.draws import ARRIVAL, LEAD, chance
from rental_env.engine.transition import step
from rental_env.support import compilation
from tests.support import random_data, shared_data


def variant(seed):
    """In turn, every part of the dynamics."""
    lead = seed % 4 == 3
    data = (shared_data if seed % 2 else random_data)(seed, horizon=25, lead=lead, most=4)
    if seed % 3 == 0:
        for customer in data["types"]:
            customer["choice"] = {"model": "mnl", "weights": 1 + np.arange(len(data["products"]))}
        data["forecast_error"] = {"demand": 0.5, "length": 0.7, "taste": 0.4}
    if lead:
        return "RentalBooking-v0", data | {"check_in": ["automatic", "agent"][seed // 4 % 2]}
    return "RentalAssortment-v0", data | {
        "substitution": ["dynamic", "static", "cancel"][seed // 4]
    }


def transcript(seed, observation, at_step_20):
    env_id, data = variant(seed)
    envs = gym.make_vec(env_id, 3, instance=data, observation=observation)
    envs.reset(seed=seed), envs.action_space.seed(0)
    steps = []
    for t in range(60):
        seen, *results, info = envs.step(envs.action_space.sample())
        arrays = [*(seen.values() if observation == "ledger" else [seen]), *results, *info.values()]
        steps.append([x.tobytes() for x in (*arrays, envs.action_masks())])
        if t == 10:
            envs.resample_future(1)
        if t == 20:
            at_step_20()
    return steps


@pytest.mark.slow
@pytest.mark.parametrize("observation", ["history", "ledger"])
@pytest.mark.parametrize("seed", range(12))
def test_interpreted_and_compiled_episodes_agree_to_the_bit(seed, observation, monkeypatch):
    compilation.stop_interpreting()
    compiled = transcript(seed, observation, lambda: None)
    monkeypatch.setattr(compilation, "_is_at_hand", lambda *_: False)
    monkeypatch.setattr(compilation, "_PATIENCE", 1e9)
    monkeypatch.setattr(compilation, "_ready", set())
    monkeypatch.setattr(compilation, "_missing", set())
    for at_step_20 in lambda: None, compilation.stop_interpreting:
        monkeypatch.setattr(compilation, "_interpreted", 0.0)
        assert transcript(seed, observation, at_step_20) == compiled
        assert compilation._interpreted > 0


def test_a_first_episode_compiles_nothing(tmp_path):
    program = """
import gymnasium as gym, rental_env
for name in "RentalAssortment-v0", "RentalBooking-v0", "UncertainPricing-v0":
    env = gym.make(name, observation="history")
    env.reset(seed=0)
    env.step(env.action_space.sample()), env.unwrapped.action_masks()
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (0, b"", [])


def test_a_plain_instance_has_a_step_without_the_other_parts():
    simulator = gym.make_vec("RentalAssortment-v0", 9)._simulator
    tables, _, bookings, reservations, _, _, choices, *_ = signature = simulator._step._signature
    assert signature in step.overloads
    absent = bookings, reservations, tables[-1], tables[-2], choices[-1], choices[0][-1]
    assert set(map(str, absent)) == {"none"}


def test_a_new_purpose_has_numbers_of_its_own():
    with np.errstate(over="ignore"):
        draws = [[chance(7, t, x) for t in range(1000)] for x in range(ARRIVAL, LEAD + 4)]
    assert len(np.unique(draws)) == 7000
    assert min(stats.kstest(row, "uniform").pvalue for row in draws) > 1e-3
    assert np.abs(np.corrcoef(draws) - np.eye(7)).max() < 0.12
