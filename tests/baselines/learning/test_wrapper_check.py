"""A wrapper is judged by what it does, wherever it lies in the stack that a model trained under."""

import threading

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import A2C
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecMonitor, VecNormalize

import baselines
from baselines import NotApplicable
from baselines.experiments.suite.learners import read_learner
from baselines.learning import RentalVecEnv, load_model
from rental_env.wrappers import DiscreteOffers
from tests.baselines.learning.test_models import (
    ID,
    SMALL,
    assert_ranked_as_trained,
    in_training,
    vec_env,
)
from tests.support import one_product


class HidesTheClock(gym.Wrapper):
    """In place, and so that the observations still look raw."""

    def step(self, action):
        observation, *rest = self.env.step(action)
        observation[0] = 0
        return observation, *rest


class Inverts(gym.Wrapper):
    def step(self, action):
        return self.env.step(1 - action)


class ClipsOneCopy(gym.ObservationWrapper):
    def observation(self, observation):
        return observation.clip(0.0, 1.0) ** 2


class Repeats(gym.Wrapper):
    def step(self, action):
        first = self.env.step(action)
        return first if first[2] else self.env.step(action)


class Roots(VecEnvWrapper):
    def reset(self):
        return np.sqrt(self.venv.reset())

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return np.sqrt(observations), *rest


class Counts(gym.Wrapper):
    sales = 0

    def step(self, action):
        observation, reward, *rest, info = self.env.step(action)
        self.sales += info["choice"] >= 0
        return observation, reward / 10, *rest, info


def single(wrap):
    return DummyVecEnv([lambda: wrap(Monitor(gym.make(ID, instance=SMALL)))])


class VectorInverts(gym.vector.VectorActionWrapper):
    def actions(self, actions):
        return 1 - actions


def inverted(*arguments, **options):
    return VectorInverts(gym.make_vec(ID, *arguments, instance=SMALL, **options))


STACKS = {
    "HidesTheClock": lambda: single(HidesTheClock),
    "Inverts": lambda: single(Inverts),
    "Repeats": lambda: single(Repeats),
    "ClipsOneCopy": lambda: DummyVecEnv(
        [lambda: gym.make(ID, instance=SMALL), lambda: ClipsOneCopy(gym.make(ID, instance=SMALL))]
    ),
    "Roots": lambda: Roots(vec_env()),
    "VectorInverts": lambda: RentalVecEnv(inverted, 2),
}
TOPS = [
    lambda envs: envs,
    VecNormalize,
    lambda envs: VecMonitor(VecNormalize(envs, norm_obs=False)),
]


@pytest.mark.filterwarnings("ignore:.*already wrapped with a `Monitor`")
@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("name", STACKS)
def test_a_wrapper_that_changes_anything_is_named(name, top):
    model = A2C("MlpPolicy", top(STACKS[name]()), seed=0).learn(5)
    with pytest.raises(NotApplicable, match=name):
        baselines.evaluate(model, SMALL, 1)


def test_a_wrapper_that_only_looks_on_is_played_and_left_as_it_was(caplog):
    envs = VecNormalize(single(Counts))
    model = A2C("MlpPolicy", envs, seed=0).learn(20)
    sales, envs.training = envs.get_attr("sales"), False
    agent = load_model(model, SMALL)
    assert (envs.get_attr("sales"), "wrappers" in agent.details, caplog.text) == (sales, False, "")
    assert_ranked_as_trained(agent, in_training(model, envs))


def test_masks_of_the_users_own_are_refused():
    def model_with(masks):
        return MaskablePPO("MlpPolicy", single(lambda env: ActionMasker(env, masks)))

    assert (
        "wrappers"
        not in load_model(model_with(lambda x: x.unwrapped.action_masks()), SMALL).details
    )
    with pytest.raises(NotApplicable, match="ActionMasker"):
        load_model(model_with(lambda _: np.tile([False, True], 6)), SMALL)


def test_what_cannot_be_checked_is_said_to_be_assumed(caplog):
    envs = single(Counts)
    envs.envs[0].lock = threading.Lock()  # which cannot be copied
    model = A2C("MlpPolicy", envs, seed=0).learn(5)
    assert load_model(model, SMALL).details["wrappers"] == "assumed to change nothing"
    assert "Counts, which cannot be checked" in caplog.text
    assert load_model(model.policy, SMALL).details["assumed"] == "scaling"
    assert "raw observations are assumed" in caplog.text


class Drops(gym.Wrapper):
    def step(self, action):
        return self.env.step(action * (np.arange(6) > 0))


class ActsLater(gym.ActionWrapper):
    def action(self, action):
        return action


class Renamed(DiscreteOffers):
    pass


@pytest.mark.parametrize(("wrap", "assumed"), [(Drops, True), (ActsLater, True), (Renamed, False)])
def test_a_wrapper_that_may_be_harmless_is_not_refused(caplog, wrap, assumed):
    agent = load_model(A2C("MlpPolicy", single(wrap)), SMALL)
    assert ("wrappers" in agent.details, wrap.__name__ in caplog.text) == (assumed, assumed)


def test_a_new_environment_vouches_for_nothing(caplog):
    model = A2C("MlpPolicy", single(HidesTheClock), seed=0).learn(5)
    model.set_env(single(Counts))
    assert load_model(model, SMALL).details.keys() >= {"wrappers", "assumed"}
    assert "an environment that it no longer has" in caplog.text
    model.set_env(VecNormalize(single(Counts)))
    with pytest.raises(NotApplicable, match="has seen nothing"):
        load_model(model, SMALL)


def test_saved_statistics_show_a_wrapper_under_them(tmp_path):
    envs = VecNormalize(
        single(lambda env: gym.wrappers.TransformObservation(env, lambda x: x / 2, None))
    )
    A2C("MlpPolicy", envs, seed=0).learn(5).save(tmp_path / "m.zip")
    envs.save(tmp_path / "stats.pkl")
    with pytest.raises(NotApplicable, match="a wrapper under the VecNormalize"):
        load_model(tmp_path / "m.zip", SMALL, vec_normalize=tmp_path / "stats.pkl")


def learned(learn):
    return read_learner(learn, 1000).learn([SMALL], 0)(SMALL)


def test_a_learners_bare_network_plays_as_its_model_does():
    def learner(wrap, part):
        def learn(make_env, seed):
            return part(A2C("MlpPolicy", wrap(RentalVecEnv(make_env, 4)), seed=seed).learn(100))

        return learn

    whole, bare = (learned(learner(VecNormalize, x)) for x in (lambda x: x, lambda x: x.policy))
    assert (bare.details["scaling"], bare.details) == ("VecNormalize", whole.details)
    assert_ranked_as_trained(bare, baselines.evaluate(whole, SMALL, 4).revenues)
    with pytest.raises(ValueError, match="Roots"):
        learned(learner(Roots, lambda model: model.policy))


class Late:
    def predict(self, observations):
        return np.repeat(observations[:, :1] > 0.5, 6, axis=1), None


@pytest.mark.parametrize(("wrap", "agrees"), [(Counts, True), (HidesTheClock, False)])
def test_any_other_policy_is_compared_with_what_it_did_in_training(wrap, agrees):
    def learn(make_env, seed):
        env = wrap(make_env())
        observation, _ = env.reset()
        for _ in range(SMALL.horizon):
            observation, *_ = env.step(Late().predict(observation[None])[0][0])
        raw = make_env(2)  # a last trial of the policy must not vouch for it
        raw.step(Late().predict(raw.reset()[0])[0])
        return Late()

    details = learned(learn).details
    assert (details["agreement"] == 1, "wrappers" not in details) == (agrees, agrees)


@pytest.mark.slow
def test_the_suite_says_what_it_assumed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("baselines.experiments.sweeps.run.run_on_processes", lambda *_: None)
    A2C("MlpPolicy", RentalVecEnv(ID, 1, instance="suite:task=paper")).save("paper.zip")
    out = cli("suite", "v2", "--quick", "--policy={task}.zip", "--cells=cells")[1]
    assert "In 1 of 1 runs its wrappers could not be checked" in out
    (tmp_path / "grid.toml").write_text(
        'instances = ["suite:task=paper"]\npolicies = ["paper.zip"]\nepisodes = 1'
    )
    assert (
        "paper.zip: any wrappers that it trained under are assumed" in cli("sweep", "grid.toml")[1]
    )


class Everything:
    def predict(self, observations, **_):
        return np.ones((len(observations), 1)), None


@pytest.mark.parametrize(("most_steps", "sales"), [(None, 12), (9, 9)])
def test_only_whole_episodes_are_reported_under_stagger(most_steps, sales):
    instance = one_product({"kind": "never"}, 12, horizon=12)
    envs = RentalVecEnv(ID, 4, instance=instance, stagger=True, max_episode_steps=most_steps)
    revenues, lengths = evaluate_policy(Everything(), envs, 8, return_episode_rewards=True)
    assert (revenues, lengths) == ([sales * instance.fees.item()] * 8, [sales] * 8)


def test_the_last_observation_of_an_episode_is_scaled_as_the_others_are():
    plain, centred = (vec_env(centred=x, max_episode_steps=1) for x in (False, True))
    last = []
    for envs in plain, centred:
        envs.seed(0)
        envs.reset()
        last.append(envs.step(np.ones((4, 6)))[3][0]["terminal_observation"])
    assert last[1] == pytest.approx(2 * last[0] - 1)
