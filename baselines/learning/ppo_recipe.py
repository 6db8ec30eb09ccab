"""Our one recipe for PPO, which both `train` and the suite's PPO follow.

docs/background/learners.md says why each choice was made.
"""

from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

COPIES = 128  # of the environment in a rollout
FEWEST_COPIES = 8
LENGTH = 64  # of a rollout, in steps of each copy
FEWEST_UPDATES = 120  # for which a short run has fewer copies
LEARNING_RATE = 2e-3  # at the start
REWARD_SCALE = 10.0  # standard deviations of a reward that count as 1
LONG = 2000  # periods, beyond which the critic's errors would drown an undiscounted return


def ppo_settings(steps: int, horizon: int) -> tuple[int, dict[str, Any]]:
    """The copies of the environment, which should be staggered, and the arguments of `PPO`."""
    copies = int(np.clip(steps // (FEWEST_UPDATES * LENGTH), FEWEST_COPIES, COPIES))
    return copies, {
        "n_steps": LENGTH,
        "batch_size": copies * LENGTH // 8,
        "n_epochs": 4,
        "gamma": 1.0 if horizon <= LONG else 0.998,
        "gae_lambda": 0.8 if horizon <= LONG else 0.5,
        "ent_coef": 0.003,
        "learning_rate": LinearSchedule(LEARNING_RATE, LEARNING_RATE / 20, 1.0),
        "policy_kwargs": {"activation_fn": torch.nn.ReLU},
    }


def useful_entries(layout: dict[str, slice]) -> list[int]:
    """Those of a flat observation that help on one instance."""
    # The customer's fees, chances and durations say no more than their type does.
    skipped = ["chances", "durations", "history"]
    if "fee_level" not in layout:  # replays that take turns have fees of their own
        skipped.append("fees")
    columns = {name: np.arange(part.start, part.stop) for name, part in layout.items()}
    entries = [own for name, own in columns.items() if name not in skipped]
    if "history" in columns:
        # Each type's arrivals, returns and sales. The rest of the history echoes our own offers.
        counts = columns["history"].reshape(len(columns["customer"]), -1, 3)
        entries += [counts[:, 0, :2].ravel(), counts[:, 1:, 1].ravel()]
    return np.concatenate(entries).tolist()


class Standardised(VecNormalize):
    """Episodes have a fixed length, so taking the mean off each reward changes no choice."""

    def __init__(self, envs: VecEnv) -> None:
        super().__init__(envs, norm_obs=isinstance(envs.observation_space, gym.spaces.Box))
        self.rewards = RunningMeanStd()

    def normalize_reward(self, reward: np.ndarray) -> np.ndarray:
        self.rewards.update(reward)
        spread = np.sqrt(self.rewards.var + self.epsilon)
        return ((reward - self.rewards.mean) / spread / REWARD_SCALE).astype(np.float32)


class SomeEntries(BaseFeaturesExtractor):
    """The first layer of a network that sees only these entries. Saved models name this class."""

    def __init__(self, observation_space: Any, entries: list[int]) -> None:
        super().__init__(observation_space, len(entries))
        self.entries = torch.tensor(entries)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return observations[:, self.entries]
