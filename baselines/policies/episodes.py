"""Runs a policy through the vector environment."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.statistics import Estimate
from rental_env.arrays import Floats, frozen
from rental_env.files import InstanceLike, load_instance
from rental_env.instance import Instance
from rental_env.schema import Flag, Positive, Seed, checked
from rental_env.streams import derive_seed
from rental_env.tables import difference_in_shape, state_entries
from rental_env.vector import RentalVectorEnv

Progress = Callable[[float], None]  # called with the share of the work that is done


@dataclass(frozen=True, eq=False)
class Evaluation:
    revenues: Floats  # one an episode
    seconds: float

    @property
    def mean(self) -> float:
        return Estimate.of(self.revenues).mean

    @property
    def stderr(self) -> float | None:
        return Estimate.of(self.revenues).stderr

    def __repr__(self) -> str:
        return f"Evaluation(mean={self.mean}, stderr={self.stderr}, episodes={len(self.revenues)})"


@checked
def evaluate(
    policy: Any,
    instance: InstanceLike,
    episodes: Positive = 1000,
    seed: Seed = 0,
    *,
    deterministic: Flag = True,
    progress: Progress | None = None,
) -> Evaluation:
    """The revenue of each of `episodes` episodes. Every policy meets the same customers for a seed.

    `policy` needs a `predict` that takes a batch, as Stable-Baselines3's does. Its `observation`
    attribute, if it has one, picks what it sees.
    """
    if not callable(getattr(policy, "predict", None)):
        raise TypeError(f"a policy needs a predict method (got {policy!r})")
    instance = load_instance(instance)
    built_for = getattr(policy, "instance", None)
    if isinstance(built_for, Instance) and (what := difference_in_shape(built_for, instance)):
        raise ValueError(
            f"the policy was built for {built_for.name!r}, which differs from"
            f" {instance.name!r} in its {what}"
        )
    if hasattr(policy, "fork"):
        policy = policy.fork("evaluate", seed)
    observation = getattr(policy, "observation", "compact")
    first_seed, batch = (
        derive_seed("evaluate", seed),
        min(1024, 1 + 10**7 // state_entries(instance)),
    )
    revenues, seconds = np.zeros(episodes), 0.0
    for first in range(0, episodes, batch):
        totals = revenues[first : first + batch]
        envs = RentalVectorEnv(
            len(totals), instance=instance, observation=observation, booking=instance.has_lead
        )
        began = time.perf_counter()
        for step in _play(policy, envs, first_seed + first, deterministic, totals):
            if progress and step % 16 == 0:
                progress((first + len(totals) * min(step / instance.horizon, 1)) / episodes)
        seconds += time.perf_counter() - began
    return Evaluation(frozen(revenues, np.float64), seconds)


def _play(
    policy: Any, envs: RentalVectorEnv, seed: int, deterministic: bool, totals: Floats
) -> Iterator[int]:
    """Add each copy's first episode to `totals`, yielding the number of each step."""
    observations, _ = envs.reset(seed=seed)
    state, step = None, 0
    running, starts = np.ones(envs.num_envs, dtype=bool), np.ones(envs.num_envs, dtype=bool)
    while running.any():  # episodes differ in length when the agent decides on check-ins
        decision = policy.predict(
            observations, state=state, episode_start=starts, deterministic=deterministic
        )
        if not isinstance(decision, tuple) or len(decision) != 2:
            raise ValueError(
                f"predict must return (action, state), not a {type(decision).__name__}"
            )
        actions, state = decision
        observations, rewards, starts, _, _ = envs.step(actions)
        totals += rewards * running
        running &= ~starts
        yield (step := step + 1)
