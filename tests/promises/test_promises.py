"""What users stored, wrote and published must keep working.

Never change the files here to make a test pass. New dynamics or observations need a new id
version, and a new format needs a migration.
"""

import csv
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rental_env
from baselines.learning import load_model
from rental_env.observations import KINDS
from tests import reference
from tests.rental_env.test_conformance import IDS

HERE = Path(__file__).parent


def episode(env_id):
    """A digest of the episode of seed 0, under a fixed pattern of actions."""
    digest = {}
    for kind in KINDS:
        env = gym.make(env_id, observation=kind)
        env.reset(seed=0)
        steps, done = [], False
        while not done:
            t = len(steps)
            observation, reward, done, _, info = env.step(
                (t + np.arange(env.action_space.n)) % 3 > 0
            )
            flat = gym.spaces.flatten(env.observation_space, observation).astype(float)
            steps.append([reward, info["choice"], flat @ np.sqrt(1 + np.arange(len(flat)))])
        weighted = np.sqrt(1 + np.arange(len(steps))) @ steps
        digest |= {"steps": len(steps), "revenue": sum(step[0] for step in steps)}
        digest |= {"choices": weighted[1], kind: weighted[2]}
    return digest


@pytest.mark.parametrize("env_id", IDS)
def test_a_seeded_episode_stays_as_published(env_id):
    assert episode(env_id) == pytest.approx(
        json.loads((HERE / "episodes.json").read_text())[env_id], rel=1e-7
    )


def test_a_format_1_instance_opens_whole():
    stored = json.loads((HERE / "format-1.json").read_text())
    instance = rental_env.load_instance(HERE / "format-1.json")
    stored["types"][1]["choice"]["segments"][0]["outside"] = stored["types"][2]["choice"][
        "outside"
    ] = 1
    assert instance.to_dict() == stored
    assert baselines.expected_lp(instance).value == pytest.approx(reference.lp_value(instance))


def test_a_format_1_model_opens_and_earns_what_it_did():
    instance = rental_env.make_scenario("rental", kappa=3, horizon=30, capacity=2)
    agent = load_model(HERE / "model-format-1.zip", instance)
    assert baselines.evaluate(agent, instance, 500).mean == pytest.approx(1042.83, rel=2e-3)


def test_format_1_sweep_results_are_reused(cli, tmp_path):
    shutil.copytree(HERE / "sweep.csv.cells", tmp_path / "sweep.csv.cells")
    code, _, err = cli("sweep", HERE / "sweep.toml", "--out", "sweep.csv")
    assert (code, "1 of 1 cells were done" in err) == (0, True)
    assert next(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))["mean"] == "1.0"


def test_a_program_on_the_public_interface(tmp_path):
    from baselines.learning import RentalVecEnv, train
    from rental_env import wrappers
    from rental_env.fitting import Fit, fit

    assert set(baselines.__all__) >= {"NotApplicable", "bound", "evaluate", "expected_lp", "make"}
    assert all(
        map(callable, [RentalVecEnv, train, Fit, fit, rental_env.substitution_counter_example])
    )
    env = gym.make(
        "rental_env:RentalAssortment-v0", kappa=2, capacity=3, horizon=40, instance_seed=0
    )
    rental_env.save_instance(env.unwrapped.instance, tmp_path / "shop.json")
    instance = rental_env.load_instance(tmp_path / "shop.json")
    lp = baselines.expected_lp(instance, gap=0, time_limit=60)
    assert (lp.prices.shape, sum(lp.assortments(0, 0).values())) == ((40, 6), pytest.approx(1))

    policy = baselines.make("sim-random", instance, seed=0, gamma=0.1)
    observation, info = env.reset(seed=0)
    action, _ = policy.predict(observation)
    *_, info = env.step(action)
    assert set(info) >= {"choice", "unavailable", "infeasible", "lost"}
    result = baselines.evaluate(policy, instance, episodes=100, seed=0)
    assert result.revenues.shape == (100,)
    assert 0.5 * lp.value < result.mean < baselines.bound(instance, kind="lp").value

    envs = gym.make_vec("RentalAssortment-v0", num_envs=4, instance=str(tmp_path / "shop.json"))
    envs = wrappers.VectorDiscreteOffers(envs)
    envs.reset(seed=0)
    assert envs.step(np.zeros(4, int))[1].tolist() == [0] * 4
