"""Runs a policy through the vector environment."""

import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.common import Estimate, defined_at, one_thread, require_memory, seeded_globals
from baselines.policies.core.base import Coins
from rental_env.engine import state_entries
from rental_env.problem import Instance
from rental_env.support import Floats, derive_seed, frozen
from rental_env.vector import RentalVectorEnv

_MOST_COPIES, _BATCH_ENTRIES = 1024, 10**7  # of one vector environment, and of its state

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


def play(
    policy: Any,
    instance: Instance,
    episodes: int,
    seed: int,
    deterministic: bool | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """`baselines.evaluate`, for an object with a batched `predict` and checked arguments."""
    require_memory(f"{episodes:,} episodes", 24 * episodes)
    if isinstance(policy, Coins):
        policy = policy.fork("evaluate", seed)
    predict = _predictor(policy, deterministic)
    observation = getattr(policy, "observation", "compact")
    first_seed = derive_seed("evaluate", seed)
    batch = min(_MOST_COPIES, 1 + _BATCH_ENTRIES // state_entries(instance))
    revenues, seconds = np.zeros(episodes), 0.0
    with one_thread(), seeded_globals("evaluate", seed):
        for first in range(0, episodes, batch):
            totals = revenues[first : first + batch]
            envs = RentalVectorEnv(
                len(totals), instance=instance, observation=observation, booking=instance.has_lead
            )
            began = time.perf_counter()
            for step in _steps(policy, predict, envs, first_seed + first, totals):
                if progress and step % 16 == 0:
                    progress((first + len(totals) * min(step / instance.horizon, 1)) / episodes)
            seconds += time.perf_counter() - began
    return Evaluation(frozen(revenues, np.float64), seconds)


def _predictor(policy: Any, deterministic: bool | None) -> Callable[[Any, Any, Any], Any]:
    """`predict` of observations, state and episode starts. It gets the keywords that it takes."""
    taken = {"state", "episode_start", "deterministic"}
    try:
        parameters = inspect.signature(policy.predict).parameters
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
            taken &= parameters.keys()
    except ValueError:  # native code need not have a signature
        pass
    if deterministic is not None and "deterministic" not in taken:
        raise ValueError(f"{defined_at(policy.predict)} takes no `deterministic` argument")
    if deterministic is None and not isinstance(policy, Coins):  # ours choose for themselves
        deterministic = True

    def predict(observations: Any, state: Any, starts: Any) -> Any:
        keywords = {"state": state, "episode_start": starts, "deterministic": deterministic}
        return policy.predict(observations, **{key: keywords[key] for key in taken})

    return predict


def _steps(
    policy: Any, predict: Callable[..., Any], envs: RentalVectorEnv, seed: int, totals: Floats
) -> Iterator[int]:
    """Add each copy's first episode to `totals`, yielding the number of each step."""
    observations, _ = envs.reset(seed=seed)
    state, step = None, 0
    running, starts = np.ones(envs.num_envs, dtype=bool), np.ones(envs.num_envs, dtype=bool)
    while running.any():  # episodes differ in length when the agent decides on check-ins
        decision = predict(observations, state, starts)
        if not isinstance(decision, tuple) or len(decision) != 2:
            raise ValueError(
                f"{defined_at(policy.predict)} must return (action, state), not a"
                f" {type(decision).__name__}"
            )
        actions, state = decision
        try:
            observations, rewards, starts, _, _ = envs.step(actions)
        except ValueError as error:
            raise ValueError(
                f"{defined_at(policy.predict)} gets a batch of observations, and must give an"
                f" action for each: {error}"
            ) from None
        totals += rewards * running
        running &= ~starts
        yield (step := step + 1)
