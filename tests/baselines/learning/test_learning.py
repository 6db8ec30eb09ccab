import json
import zipfile
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import SubprocVecEnv

import baselines
from baselines import NotApplicable
from baselines.learning import RentalVecEnv, load_model, train
from baselines.learning.recipes import RECIPES, Recipe
from baselines.learning.validation import validation_revenue
from baselines.policies.catalogue import Baseline
from rental_env import make_scenario
from tests.support import CASES, case, one_product

ID = "rental_env:RentalAssortment-v0"
SMALL = make_scenario("rental", kappa=3, horizon=30, capacity=2)


@pytest.mark.parametrize("observation", ["compact", "ledger"])
@pytest.mark.parametrize("limit", [None, 11])
def test_the_adapter_matches_dummy_vec_env(observation, limit):
    options = {"instance": SMALL, "observation": observation, "max_episode_steps": limit}
    ours, theirs = RentalVecEnv(ID, 3, **options), make_vec_env(ID, 3, env_kwargs=options)
    ours.seed(5), theirs.seed(5)
    np.testing.assert_equal(
        dict(ours.reset()) if observation == "ledger" else ours.reset(), theirs.reset()
    )
    for actions in np.random.default_rng(0).integers(2, size=(70, 3, 6)).astype(np.float32):
        *results, infos = ours.step(actions)
        *expected, expected_infos = theirs.step(actions)
        np.testing.assert_equal(results, expected)
        for info, other in zip(infos, expected_infos, strict=True):
            if "episode" in other:
                episode, monitored = info.pop("episode"), other.pop("episode")
                assert info.pop("revenue") == episode["r"] == pytest.approx(monitored["r"])
                assert (episode["l"], episode.keys()) == (monitored["l"], monitored.keys())
            np.testing.assert_equal(info, other)
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
    assert ours.get_attr("render_mode") == [None] * 3
    assert ours.has_attr("action_masks")
    assert not ours.has_attr("missing")


@pytest.mark.slow
def test_masks_reach_spawned_workers():
    envs = make_vec_env(
        ID,
        2,
        env_kwargs={"horizon": 20, "capacity": 1},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
    )
    try:
        model = MaskablePPO("MlpPolicy", envs, n_steps=32, n_epochs=1, seed=0).learn(64)
    finally:
        envs.close()
    assert not model.rollout_buffer.action_masks.all()


@pytest.mark.slow
def test_learning_beats_greedy_from_the_command_line(cli, tmp_path):
    spec = "rental:kappa=3,horizon=30,capacity=2"
    code, out, err = cli("train", spec, "--out", "ppo.zip", "--steps", 60_000)
    assert (code, "of the LP" in out, "of the LP" in err) == (0, True, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ppo.curve.png", "ppo.zip"]
    report = json.loads(
        cli("compare", spec, "--policy", "ppo.zip", "--policy", "greedy", "--json")[1]
    )
    assert report["policies"][0]["ratio"] > report["policies"][1]["ratio"] + 0.15
    code, _, err = cli("compare", CASES / "tiny-mnl.json", "--policy", "ppo.zip")
    assert code == 2
    assert "number of products is 6 for the model and 2" in err


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", RECIPES)
@pytest.mark.parametrize(
    ("instance", "observation"),
    [
        (SMALL.replace(substitution="cancel"), "forecast"),
        (case("booking").replace(check_in="agent"), "ledger"),
    ],
    ids=["cancel", "booking"],
)
def test_a_saved_model_acts_as_it_did_when_trained(tmp_path, algorithm, instance, observation):
    agent = train(instance, tmp_path / "model.zip", algorithm, 600, observation=observation)
    state = torch.get_rng_state()
    loaded = load_model(tmp_path / "model.zip", instance)
    assert loaded.card == agent.card
    assert validation_revenue(loaded, instance, 0) == np.array(loaded.card.curve)[:, 1:].max()
    revenues = [baselines.evaluate(policy, instance, 20).revenues for policy in (agent, loaded)]
    assert np.array_equal(*revenues)
    env = gym.make(
        "RentalBooking-v0" if instance.has_lead else ID, instance=instance, observation=observation
    )
    torch.set_rng_state(state)
    assert loaded.predict(env.reset(seed=0)[0])[0] in env.action_space
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.slow
def test_a_saved_ppo_standardises_its_observations_as_its_environments_did(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        train(SMALL, tmp_path / "model.zip", "ppo", 12_000, report=interrupt)
    model = PPO.load(tmp_path / "model.zip.checkpoint")
    statistics = model.running_statistics["obs_rms"]
    assert statistics.count > 10_000
    observations = RentalVecEnv(ID, 4, instance=SMALL, centred=True).reset()
    by_hand = (observations - statistics.mean) / np.sqrt(statistics.var + 1e-8)
    seen = model.policy.extract_features(torch.tensor(observations))
    assert seen.numpy() == pytest.approx(by_hand.clip(-10, 10), abs=1e-4)


def test_the_model_that_train_returns_is_not_scaled_twice(tmp_path):
    agent = train(SMALL, tmp_path / "model.zip", "ppo", 2000)
    assert agent.model.get_vec_normalize_env() is None
    assert agent.model.policy.features_extractor.mean.any()


def interrupt(done, earned):
    if done > 0.9:
        raise KeyboardInterrupt


@pytest.mark.slow
def test_a_run_that_unlearns_saves_its_best_model_even_if_resumed(tmp_path, monkeypatch):
    reckless = {"n_steps": 16, "learning_rate": 1.0}
    monkeypatch.setitem(RECIPES, "a2c", Recipe("bits", 12_000, lambda *_: (16, dict(reckless))))
    run = partial(train, SMALL, tmp_path / "model.zip", "a2c", warm_start="decomposition")
    with pytest.raises(KeyboardInterrupt):
        run(report=interrupt)
    first, *later = (max(revenues) for _, *revenues in run().card.curve)
    assert max(later) < 0.97 * first
    assert validation_revenue(load_model(tmp_path / "model.zip", SMALL), SMALL, 0) == first


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
def test_an_interrupted_run_resumes_and_leaves_no_partial_model(tmp_path, algorithm):
    out, seen = tmp_path / "model.zip", []
    with pytest.raises(KeyboardInterrupt):
        train(SMALL, out, algorithm, 12_000, report=interrupt)
    assert [path.name for path in tmp_path.iterdir()] == ["model.zip.checkpoint"]
    with pytest.raises(ValueError, match="other settings"):
        train(SMALL, out, algorithm, 12_000, seed=1)
    agent = train(SMALL, out, algorithm, 12_000, report=lambda done, earned: seen.append(done))
    assert 0.8 < seen[0] < 0.9
    assert [steps // 1000 for steps, _, _ in agent.card.curve] == [0, 10, 12]
    assert [path.name for path in tmp_path.iterdir()] == ["model.zip"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "teacher"),
    [("ppo", "decomposition"), ("maskable-ppo", "sim-hybrid-ii:runs=1,every=30")],
)
def test_a_warm_start_begins_near_its_teacher(tmp_path, algorithm, teacher):
    class Stop(Exception):
        pass

    def stop(done, earned):
        raise Stop

    with pytest.raises(Stop):
        train(SMALL, tmp_path / "m.zip", algorithm, 100_000, warm_start=teacher, report=stop)
    policies = (
        load_model(tmp_path / "m.zip.checkpoint", SMALL),
        Baseline.read(teacher).build(SMALL, 0),
    )
    student, taught = (baselines.evaluate(policy, SMALL).mean for policy in policies)
    assert student > 0.97 * taught
    with pytest.raises(NotApplicable, match="not dqn"):
        train(SMALL, tmp_path / "other.zip", "dqn", warm_start="greedy")


def test_training_on_fresh_instances_meets_training_seeds_only(tmp_path):
    seeds = []

    def generator(instance_seed):
        seeds.append(instance_seed)
        return make_scenario("rental", horizon=10, instance_seed=instance_seed)

    assert train(generator, tmp_path / "model.zip", steps=500).observation == "forecast"
    assert len(set(seeds)) > 10
    assert min(seeds) >= 2**31


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "sac"])
def test_the_same_run_saves_the_same_bytes(tmp_path, algorithm):
    for name in "a.zip", "b.zip":
        train(SMALL, tmp_path / name, algorithm, 300)
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()


def test_the_log_has_unscaled_episode_revenues():
    envs = RentalVecEnv(ID, 2, instance=one_product({"kind": "never"}, 3), reward_scale=10)
    model = PPO("MlpPolicy", envs, n_steps=32, seed=0).learn(64)
    assert [(info["r"], info["l"]) for info in model.ep_info_buffer] == [(3, 12)] * 4


def test_a_newer_model_format_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.zip", "w") as archive:
        archive.writestr("rental_env.json", '{"format": 2}')
    with pytest.raises(ValueError, match="upgrade"):
        load_model(tmp_path / "new.zip", SMALL)


@pytest.mark.parametrize("horizon", [1, 7, 5000])
@pytest.mark.parametrize("steps", [1, 50_000, 10**7])
def test_ppo_settings_are_valid_for_any_horizon_and_budget(horizon, steps):
    copies, settings = RECIPES["ppo"].settings(steps, horizon)
    assert settings["batch_size"] > 1
    assert copies * settings["n_steps"] % settings["batch_size"] == 0


def test_evaluate_policy_reports_revenue_whatever_the_reward_scale():
    model = PPO("MlpPolicy", RentalVecEnv(num_envs=1, horizon=20), seed=0)
    envs = RentalVecEnv(num_envs=1, reward_scale=100, horizon=20)
    envs.seed(3)
    (reported,), _ = evaluate_policy(model, envs, 1, return_episode_rewards=True)
    env, revenue = gym.make("RentalAssortment-v0", horizon=20), 0
    observation, _ = env.reset(seed=3)
    for _ in range(20):
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        revenue += reward
    assert reported == pytest.approx(revenue) != 0
