"""Hyperparameters for each algorithm. All but PPO's were tuned on the paper's problems."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stable_baselines3.common.utils import LinearSchedule

from baselines.learning.ppo_recipe import ppo_settings

_LONG = 1000  # periods

Settings = tuple[int, dict[str, Any]]  # copies of the environment, and the algorithm's arguments


@dataclass(frozen=True)
class Recipe:
    actions: str
    steps: int  # by default
    settings: Callable[[int, int], Settings]  # of the steps and the horizon
    standardised: bool = False  # whether it learns on staggered copies under `Standardised`


def _falling(start: float) -> LinearSchedule:
    return LinearSchedule(start, start / 20, 1.0)


def reward_scale(bound: float, horizon: int) -> float:
    """What to divide rewards by, so that the critic's values are of a size that it learns well."""
    shares = min(max(horizon / 18, 1), 18) if horizon <= _LONG else horizon / 66
    return bound / shares or 1.0


def _a2c(steps: int, horizon: int) -> Settings:
    return 64, {
        "n_steps": 16,
        "gamma": 0.99,
        "gae_lambda": 0.9,
        "ent_coef": 0.001,
        "learning_rate": _falling(2e-3),
    }


def _dqn(steps: int, horizon: int) -> Settings:
    return 32, {
        "gamma": 0.99,
        "n_steps": 3,
        "learning_rate": _falling(1e-3),
        "buffer_size": min(steps + 64, 500_000),
        "learning_starts": min(steps // 10, 20_000),
        "batch_size": 256,
        "train_freq": 1,
        "target_update_interval": max(min(steps // 200, 4000), 32),
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.03,
    }


def _sac(steps: int, horizon: int) -> Settings:
    return 32, {
        "gamma": 0.99,
        "n_steps": 3,
        "learning_rate": _falling(2e-3),
        "buffer_size": min(steps + 64, 500_000),
        "learning_starts": min(steps // 10, 10_000),
        "tau": 0.02,
        "ent_coef": "auto_0.005",
        "policy_kwargs": {"net_arch": [64, 64]},
    }


RECIPES = {
    "ppo": Recipe("bits", 4_900_000, ppo_settings, standardised=True),
    "maskable-ppo": Recipe("bits", 4_900_000, ppo_settings, standardised=True),
    "a2c": Recipe("bits", 3_000_000, _a2c),
    "dqn": Recipe("discrete", 1_000_000, _dqn),
    "sac": Recipe("costs", 400_000, _sac),
}
