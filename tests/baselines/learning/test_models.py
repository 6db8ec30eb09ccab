"""Models that `train` did not make are ranked as they were trained, or refused with the way out."""

import json
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
import torch
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import baselines
from baselines import NotApplicable
from baselines.learning import RentalVecEnv, load_model, train
from rental_env import load_instance, make_scenario, save_instance, wrappers
from rental_env.support.randomness import derive_seed
from tests.support import shop

ID = "rental_env:RentalAssortment-v0"
SMALL = make_scenario("rental", kappa=3, horizon=30, capacity=2)
ON, OFF = {"n_steps": 16, "batch_size": 16}, {"buffer_size": 99, "learning_starts": 99}


def vec_env(**options):
    return RentalVecEnv(ID, 4, instance=SMALL, **options)


def in_training(model, envs, masked=False):
    """The revenues of `evaluate`'s first episodes, through the wrappers of training."""
    envs.seed(derive_seed("evaluate", 0))
    observations, state = envs.reset(), None
    for _ in range(SMALL.horizon):
        masks = {"action_masks": np.array(envs.env_method("action_masks"))} if masked else {}
        actions, state = model.predict(observations, state, deterministic=True, **masks)
        observations, _, _, infos = envs.step(actions)
    return [info["episode"]["r"] for info in infos]


def assert_ranked_as_trained(policy, expected):
    assert any(expected)
    revenues = baselines.evaluate(policy, SMALL, len(expected)).revenues
    assert revenues == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "algorithm", "options"),
    [
        ("ppo", partial(PPO, **ON), {"centred": True, "observation": "forecast"}),
        ("a2c", A2C, {"observation": "ledger", "centred": True, "actions": "costs"}),
        ("trpo", partial(sb3_contrib.TRPO, **ON), {"actions": "discrete"}),
        ("maskable-ppo", partial(sb3_contrib.MaskablePPO, **ON), {"actions": "discrete"}),
        (
            "recurrent-ppo",
            partial(sb3_contrib.RecurrentPPO, **ON, n_epochs=1),
            {"actions": "costs"},
        ),
        ("recurrent-ppo", partial(sb3_contrib.RecurrentPPO, **ON, n_epochs=1), {}),
        ("dqn", partial(DQN, **OFF), {"actions": "discrete", "centred": True}),
        ("qrdqn", partial(sb3_contrib.QRDQN, **OFF), {"actions": "discrete"}),
        ("sac", partial(SAC, **OFF), {"actions": "costs"}),
        ("td3", partial(TD3, **OFF), {"actions": "costs", "observation": "forecast"}),
        ("ddpg", partial(DDPG, **OFF), {"actions": "costs"}),
        ("tqc", partial(sb3_contrib.TQC, **OFF), {"actions": "costs"}),
        ("crossq", partial(sb3_contrib.CrossQ, **OFF), {"actions": "costs"}),
    ],
)
def test_what_our_vec_env_trains_plays_alike_live_and_saved(tmp_path, name, algorithm, options):
    envs, kind = vec_env(**options), options.get("observation")
    network = "MultiInputPolicy" if kind == "ledger" else "MlpPolicy"
    model = algorithm("MlpLstmPolicy" if "recurrent" in name else network, envs, seed=0).learn(64)
    model.save(tmp_path / "m.zip")
    expected = in_training(model, envs, masked="maskable" in name)
    assert_ranked_as_trained(model, expected)
    assert_ranked_as_trained(tmp_path / "m.zip", expected)
    assert load_model(tmp_path / "m.zip", SMALL).details == {
        "algorithm": name,
        "observation": kind or "compact",
        "scaling": "centred" if options.get("centred") else "none",
        "actions": options.get("actions", "bits"),
        "deterministic": True,
        "wrappers": "assumed to change nothing",
    }
    assert "wrappers" not in load_model(model, SMALL).details


class OwnNetwork(ActorCriticPolicy):
    pass


@pytest.mark.parametrize("wrap", [wrappers.DiscreteOffers, wrappers.OpportunityCosts])
def test_our_single_wrappers_and_a_users_network_show_in_the_file(tmp_path, wrap):
    model = PPO(OwnNetwork, wrap(gym.make(ID, instance=SMALL)), **ON, seed=0).learn(16)
    model.save(tmp_path / "m.zip")
    agent = load_model(tmp_path / "m.zip", SMALL)
    assert "assumed" not in agent.details
    assert_ranked_as_trained(agent, in_training(model, model.env))
    with pytest.raises(NotApplicable, match="does not fit"):
        load_model(tmp_path / "m.zip", load_instance(shop()))
    with pytest.raises(ValueError, match="is a ppo model, not sac"):
        load_model(tmp_path / "m.zip", SMALL, algorithm="sac")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (partial(PPO, **ON), {}),
        (partial(PPO, **ON), {"centred": True}),
        (partial(SAC, **OFF), {"actions": "costs"}),
    ],
)
def test_a_normalized_model_needs_its_statistics(cli, tmp_path, algorithm, options):
    envs = VecNormalize(vec_env(**options))
    model = algorithm("MlpPolicy", envs, seed=0).learn(64)
    model.save(tmp_path / "m.zip"), envs.save(tmp_path / "stats.pkl")
    envs.training = False
    expected = in_training(model, envs)
    assert_ranked_as_trained(model, expected)
    for unsafe in tmp_path / "m.zip", type(model).load(tmp_path / "m.zip"):
        with pytest.raises(NotApplicable, match="vec_normalize="):
            baselines.evaluate(unsafe, SMALL)
    save_instance(SMALL, "small.json")
    command = "compare", "small.json", "--episodes", 4, "--json", "--policy"
    (row,) = json.loads(cli(*command, "m.zip:vec_normalize=stats.pkl")[1])["policies"]
    assert row["mean"] == pytest.approx(np.mean(expected))
    assert "VecNormalize" in row["details"]["scaling"]
    assert cli(*command, "m.zip:vec_normalize=false")[0] == 0
    assert "not what VecNormalize.save" in cli(*command, "m.zip:vec_normalize=small.json")[2]
    assert "did you mean 'vec_normalize'" in cli(*command, "m.zip:normalize=stats.pkl")[2]


def test_normalized_rewards_alone_need_nothing(tmp_path):
    envs = VecNormalize(vec_env(), norm_obs=False)
    model = PPO("MlpPolicy", envs, **ON, seed=0).learn(64)
    model.save(tmp_path / "m.zip")
    assert_ranked_as_trained(tmp_path / "m.zip", in_training(model, envs))
    with pytest.raises(ValueError, match="last saw raw observations"):
        load_model(model, SMALL, vec_normalize=VecNormalize(vec_env()))


def test_other_changes_of_the_observation_are_refused(tmp_path):
    env = gym.make(ID, instance=SMALL)
    halved = gym.wrappers.TransformObservation(env, lambda x: x / 2, env.observation_space)
    for envs in halved, gym.wrappers.NormalizeObservation(env), VecFrameStack(vec_env(), 2):
        model = A2C("MlpPolicy", envs, seed=0).learn(5)
        model.save(tmp_path / "m.zip")
        for policy in model, tmp_path / "m.zip":
            with pytest.raises(NotApplicable, match="module:factory"):
                baselines.evaluate(policy, SMALL)


@pytest.mark.parametrize(
    ("word", "space", "bits_of", "guess"),
    [
        ("binary", gym.spaces.Discrete(64), lambda k: (int(k) >> np.arange(6)) & 1, "discrete"),
        ("binary-msb", gym.spaces.Discrete(64), lambda k: [*map(int, f"{k:06b}")], "discrete"),
        ("threshold", gym.spaces.Box(-1, 1, (6,)), lambda x: x > 0, "costs"),
        ("threshold", gym.spaces.Box(0, 0.001, (6,)), lambda x: x > 0.0005, None),
    ],
)
def test_a_users_action_wrapper_is_stated_or_the_guess_is_shown(
    tmp_path, caplog, word, space, bits_of, guess
):
    env = gym.wrappers.TransformAction(gym.make(ID, instance=SMALL), bits_of, space)
    model = PPO("MlpPolicy", env, **ON, seed=0).learn(16)
    model.save(path := tmp_path / "m.zip")
    expected = in_training(model, model.env)
    assert_ranked_as_trained(f"{path}:actions={word}", expected)
    assert_ranked_as_trained(load_model(model, SMALL, actions=bits_of), expected)
    assert not caplog.text.count("Assuming")
    for unsafe in [model] if guess else [model, path]:
        with pytest.raises(NotApplicable, match="state actions=binary"):
            baselines.evaluate(unsafe, SMALL)
    if guess:
        details = load_model(path, SMALL).details
        assert (details["actions"], details["assumed"]) == (guess, "actions")
        assert f"Assuming actions={guess}" in caplog.text


@pytest.mark.parametrize(
    ("algorithm", "actions"),
    [(PPO, "bits"), (partial(DQN, **OFF), "discrete"), (partial(PPO, use_sde=True), "costs")],
)
def test_sampling_is_honoured_and_repeats(tmp_path, algorithm, actions):
    model = algorithm("MlpPolicy", vec_env(actions=actions), seed=0)
    if actions == "discrete":
        model.exploration_rate = 0.5
    model.save(path := tmp_path / "m.zip")
    state = torch.get_rng_state()
    run = partial(baselines.evaluate, instance=SMALL, episodes=20)
    sampled = [run(policy, deterministic=False).mean for policy in (model, path, model)]
    assert sampled == [run(load_model(path, SMALL, deterministic=False)).mean] * 3
    assert sampled[0] != run(path).mean == run(model, deterministic=True).mean
    assert torch.equal(state, torch.get_rng_state())


def test_a_card_sets_the_default_and_cannot_be_contradicted(tmp_path):
    agent = train(SMALL, tmp_path / "m.zip", steps=300)
    means = {d: baselines.evaluate(agent, SMALL, 20, deterministic=d).mean for d in (True, False)}
    assert means[True] != means[False]
    assert baselines.evaluate(agent, SMALL, 20).mean == means[agent.card.deterministic]
    with pytest.raises(ValueError, match="records scaling=centred"):
        load_model(tmp_path / "m.zip", SMALL, scaling="none")


def test_a_model_with_the_users_own_predict_is_left_alone():
    class Shut(PPO):
        def predict(self, observation, **_):
            return np.zeros((len(observation), 6)), None

    assert baselines.evaluate(Shut("MlpPolicy", VecNormalize(vec_env())), SMALL, 5).mean == 0
