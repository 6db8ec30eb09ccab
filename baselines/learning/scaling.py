"""Keeps the statistics of `Standardised` inside a model that `train` saves.

While the model learns, its environments scale the observations. When it is played or saved, its
first layer does.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from baselines.learning.ppo_recipe import SomeEntries, Standardised

STATISTICS = "running_statistics"  # an attribute of the model, so that checkpoints hold it too


class ScaledEntries(SomeEntries):
    """It can also do what `Standardised` does, so that a saved model needs no second file."""

    mean: torch.Tensor
    spread: torch.Tensor
    CLIP = 10.0  # as in `VecNormalize`

    def __init__(self, observation_space: Any, entries: list[int]) -> None:
        super().__init__(observation_space, entries)
        self.register_buffer("mean", torch.zeros(observation_space.shape))
        self.register_buffer("spread", torch.ones(observation_space.shape))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        scaled = (observations - self.mean) / self.spread
        return super().forward(scaled.clamp(-self.CLIP, self.CLIP))


def standardise(model: Any, envs: VecEnv) -> None:
    """Let the model learn under `Standardised`, with any running statistics that it has."""
    standardised = Standardised(envs)
    new = {key: x for key, x in vars(standardised).items() if key in ("obs_rms", "rewards")}
    vars(standardised).update(vars(model).setdefault(STATISTICS, new))
    model.set_env(standardised)
    _leave_scaling_to_the_envs(model)


def _leave_scaling_to_the_envs(model: Any) -> None:
    if isinstance(layer := model.policy.features_extractor, ScaledEntries):
        layer.mean.fill_(0)
        layer.spread.fill_(1)


@contextlib.contextmanager
def scaling_for_itself(model: Any) -> Iterator[None]:
    """Within the block, a model that learns under `Standardised` can be played and saved alone."""
    if isinstance(layer := model.policy.features_extractor, ScaledEntries):
        envs = model.get_vec_normalize_env()
        layer.mean.copy_(torch.tensor(envs.obs_rms.mean))
        layer.spread.copy_(torch.tensor(np.sqrt(envs.obs_rms.var + envs.epsilon)))
    try:
        yield
    finally:
        _leave_scaling_to_the_envs(model)
