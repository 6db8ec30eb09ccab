"""Plays a policy on the simulator that both environments step, through their observations."""

import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.common import Estimate, defined_at, one_thread, require_memory, seeded_globals
from baselines.policies.core.base import Coins
from rental_env.engine import Simulator, state_entries
from rental_env.problem import Instance
from rental_env.support import Floats, derive_seed, frozen

_MOST_COPIES, _BATCH_ENTRIES = 1024, 10**7  # of one simulator, and of its state

Progress = Callable[[float], None]  # called with the share of the work that is done


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a policy earned.

    Attributes:
        revenues: One an episode, read-only.
        seconds: The time spent playing them.
        mean: Of the revenues.
        stderr: Of that mean, or None for a single episode.
    """

    revenues: Floats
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
            simulator = Simulator(instance, len(totals), observation)
            began = time.perf_counter()
            for step in _steps(policy, predict, simulator, first_seed + first, totals):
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
    policy: Any, predict: Callable[..., Any], simulator: Simulator, seed: int, totals: Floats
) -> Iterator[int]:
    """Add each copy's episode to `totals`, yielding the number of each step."""
    simulator.reset(range(seed, seed + simulator.copies))
    state, step, running = None, 0, simulator.copies
    starts = np.ones(simulator.copies, dtype=bool)
    while running:  # episodes differ in length when the agent decides on check-ins
        decision = predict(simulator.observe(), state, starts)
        if not isinstance(decision, tuple) or len(decision) != 2:
            raise ValueError(
                f"{defined_at(policy.predict)} must return (action, state), not a"
                f" {type(decision).__name__}"
            )
        actions, state = decision
        try:
            rewards, starts, _, ended = simulator.step(actions, simulator.action_shape)
        except ValueError as error:
            raise ValueError(
                f"{defined_at(policy.predict)} gets a batch of observations, and must give an"
                f" action for each: {error}"
            ) from None
        totals += rewards
        running -= ended
        yield (step := step + 1)
