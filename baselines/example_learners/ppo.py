"""Stable-Baselines3's PPO, for the suite's learner track. Copy this file to start your own.

    rental-env suite v2 --learner ppo.py --seeds 3

docs/background/learners.md says what else was tried, and why each choice was made.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from baselines.learning import RentalVecEnv

COPIES, LENGTH = 128, 64  # of a rollout
LEARNING_RATE = 2e-3  # at the start
REWARD_SCALE = 10.0  # standard deviations of a reward that count as 1
LONG = 2000  # periods, beyond which the critic's errors would drown an undiscounted return
PROBES, PROBING = 64, 0.03  # the most episodes of the probe, and its most as a share of the steps
SURE = 3.0  # standard errors


def learn(make_env: Any, seed: int) -> PPO:
    horizon = _horizon(make_env)
    observation = "history" if _episodes_differ(make_env, horizon, seed) else "forecast"
    envs = RentalVecEnv(make_env, COPIES, observation=observation, stagger=True)
    model = PPO(
        "MlpPolicy",
        Standardised(envs),
        n_steps=LENGTH,
        batch_size=COPIES * LENGTH // 8,
        n_epochs=4,
        gamma=1.0 if horizon <= LONG else 0.998,
        gae_lambda=0.8 if horizon <= LONG else 0.5,
        ent_coef=0.003,
        learning_rate=LinearSchedule(LEARNING_RATE, LEARNING_RATE / 20, 1.0),
        policy_kwargs={
            "activation_fn": torch.nn.ReLU,
            "features_extractor_class": SomeEntries,
            "features_extractor_kwargs": {"entries": _useful_entries(make_env, observation)},
        },
        seed=seed,
        device="cpu",
    )
    rollout = COPIES * LENGTH  # PPO would round up to a whole one, and so overspend
    return model.learn(make_env.steps_left // rollout * rollout)


def _horizon(make_env: Any) -> int:
    """The first entry of an observation is the share of the time that has gone."""
    env = make_env()
    env.reset()
    return round(1 / env.step(np.zeros(env.action_space.n))[0][0].item())


def _episodes_differ(make_env: Any, horizon: int, seed: int) -> bool:
    """Whether a good first half promises a good second. If not, the history is only noise."""
    copies = min(PROBES, int(PROBING * make_env.steps_left / horizon))
    if copies <= SURE**2:  # no correlation could be sure
        return False
    envs, rng, halves = make_env(copies), np.random.default_rng(seed), np.zeros((2, copies))
    envs.reset()
    for period in range(horizon):
        halves[2 * period // horizon] += envs.step(rng.integers(2, size=envs.action_space.shape))[1]
    return bool(np.cov(halves)[0, 1] * copies**0.5 > SURE * halves.std(axis=1).prod())


def _useful_entries(make_env: Any, observation: str) -> list[int]:
    """Of an observation, as docs/reference/dynamics.md lays it out."""
    envs = [make_env(observation=kind) for kind in ("compact", "forecast", observation)]
    (compact, forecast, whole), n = (
        (x.observation_space.shape[0] for x in envs),
        envs[0].action_space.n,
    )
    # The customer's fees, chances and durations say no more than their type does.
    entries = [*range(compact), *range(compact + 3 * n, forecast)]
    # Each type's arrivals, returns and sales. The rest of the history echoes our own offers.
    counts = np.arange(forecast, whole).reshape(-1, 1 + n, 3)
    return entries + counts[:, 0, :2].ravel().tolist() + counts[:, 1:, 1].ravel().tolist()


class SomeEntries(BaseFeaturesExtractor):
    def __init__(self, observation_space: Any, entries: list[int]) -> None:
        super().__init__(observation_space, len(entries))
        self.entries = torch.tensor(entries)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return observations[:, self.entries]


class Standardised(VecNormalize):
    """Episodes have a fixed length, so taking the mean off each reward changes no choice."""

    def __init__(self, envs: VecEnv) -> None:
        super().__init__(envs)
        self.rewards = RunningMeanStd()

    def normalize_reward(self, reward: np.ndarray) -> np.ndarray:
        self.rewards.update(reward)
        spread = np.sqrt(self.rewards.var + self.epsilon)
        return ((reward - self.rewards.mean) / spread / REWARD_SCALE).astype(np.float32)
