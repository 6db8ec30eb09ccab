"""Plays a policy on the simulator that both environments step."""

import inspect
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from baselines.common import (
    Estimate,
    defined_at,
    episode_seeds,
    in_threads,
    one_thread,
    part,
    reporter,
    require_memory,
    seeded_globals,
)
from baselines.policies.core.base import Coins, Policy, Yardstick
from baselines.policies.core.operations import Meter, Operations
from rental_env.engine import Simulator, is_sparse, state_entries
from rental_env.problem import Instance
from rental_env.support import Floats, deadlines, frozen

_MOST_COPIES, _BATCH_ENTRIES = 1024, 10**7  # of one simulator, and of its state
_BATCH_BYTES = 200_000_000  # of what a policy keeps for those copies
# For a policy without memory. Threads gain only where a step's kernels outweigh its Python.
_MOST_THREADED, _THREADS_PAY = 4096, 6000  # copies, and copies times products
_TOSSES_UP_TO = 3000  # periods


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
    operations: Operations | None = None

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
    forecast: Instance | None = None,
    measure: Literal["stock", "offers", None] = None,
) -> Evaluation:
    """`baselines.evaluate`, for an object with a batched `predict` and checked arguments.

    `measure` asks for its operations: those of the "stock", or the "offers" too.
    """
    require_memory(f"{episodes:,} episodes", 24 * episodes)
    began = time.perf_counter()
    meters: list[Meter] = []

    def new_meter() -> Meter:
        meters.append(Meter(instance, measure == "offers"))
        return meters[-1]

    (revenues,) = play_all(
        [policy], instance, episodes, seed, deterministic, forecast, measure and new_meter
    )
    operations = Meter.total(meters) if meters else None
    return Evaluation(frozen(revenues, np.float64), time.perf_counter() - began, operations)


def play_all(
    policies: Sequence[Any],
    instance: Instance,
    episodes: int,
    seed: int,
    deterministic: bool | None = None,
    forecast: Instance | None = None,
    new_meter: Callable[[], Meter] | None = None,
) -> Floats:
    """(policies, episodes): the revenues of each on the same episodes.

    Observations are made from `forecast`, if that is not the instance itself.
    """
    revenues, done = np.zeros((len(policies), episodes)), dict[int, float]()
    seeds, jobs = episode_seeds(seed, episodes), list[Callable[[], None]]()
    report = reporter()

    def run(policy: Any, first: int, totals: Floats, meter: Meter | None, job: int) -> None:
        own, kind = seeds[first : first + len(totals)], getattr(policy, "observation", "compact")
        simulator = Simulator(
            instance, len(own), kind, forecast=forecast, journal=meter is not None
        )
        simulator.reset(own)
        if isinstance(policy, Yardstick):
            with part(len(own) / revenues.size):
                policy = policy.told(instance, own)
        for share in _steps(policy, deterministic, simulator, totals, meter):
            deadlines.check()
            done[job] = share * len(totals)
            report(sum(list(done.values())) / revenues.size)
        if meter:
            meter.finish(simulator)

    for policy, row in zip(policies, revenues, strict=True):
        own = policy.fork("evaluate", seed) if isinstance(policy, Coins) else policy
        edges = _batches(policy, instance, episodes)
        for first, end in itertools.pairwise(edges):
            if first and _independent(policy):
                own = policy.fork("evaluate", seed, first)
            jobs.append(
                partial(run, own, first, row[first:end], new_meter and new_meter(), len(jobs))
            )
    threads = all(map(_independent, policies)) and edges[1] * _width(instance) >= _THREADS_PAY
    with one_thread(), seeded_globals("evaluate", seed):
        in_threads(jobs, threads)
    return revenues


def _independent(policy: Any) -> bool:
    return isinstance(policy, Policy) and policy.memoryless


def _width(instance: Instance) -> int:
    return len(instance.products) + 6


def _batches(policy: Any, instance: Instance, episodes: int) -> list[int]:
    """Where each batch of episodes begins, and then their number."""
    most = 1 + _BATCH_ENTRIES // state_entries(instance)
    if isinstance(policy, Policy):
        most = min(most, 1 + _BATCH_BYTES // (policy.bytes_an_episode + 1))
    if not _independent(policy):
        return [*range(0, episodes, min(most, _MOST_COPIES)), episodes]
    # Coins are tossed by batch, so a first one of fixed size keeps seeded results as they are.
    head = min(episodes, most, _MOST_COPIES) * policy.randomises
    count = -(-(episodes - head) // min(most, _MOST_THREADED))
    if count % 2 and (episodes - head) * _width(instance) >= 2 * _THREADS_PAY:
        count += 1
    return sorted({0, *(head + (episodes - head) * k // max(count, 1) for k in range(count + 1))})


def _decider(policy: Any, deterministic: bool | None, simulator: Simulator) -> Callable[..., Any]:
    """From the state and episode starts to a decision. `predict` gets the keywords it takes."""
    plain = _independent(policy) and policy.observation in ("compact", "ledger")
    if plain and getattr(policy.predict, "__func__", None) is Policy.predict:
        ledger = policy.observation == "ledger"  # it would only read the numbers back
        return lambda state, starts: (policy.action(simulator.view(ledger)), None)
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

    def predict(state: Any, starts: Any) -> Any:
        keywords = {"state": state, "episode_start": starts, "deterministic": deterministic}
        return policy.predict(simulator.observe(), **{key: keywords[key] for key in taken})

    return predict


def _steps(
    policy: Any,
    deterministic: bool | None,
    simulator: Simulator,
    totals: Floats,
    meter: Meter | None,
) -> Iterator[float]:
    """Add each copy's episode to `totals`, yielding now and then the share that is done."""
    instance, decide = simulator.instances[0], _decider(policy, deterministic, simulator)
    skip = getattr(policy, "memoryless", False) is True and is_sparse(instance)
    # Fewer steps mean other coins, which short episodes have no need to put up with.
    skip &= instance.horizon > _TOSSES_UP_TO or not getattr(policy, "randomises", False)
    state, running, starts = None, simulator.copies, np.ones(simulator.copies, dtype=bool)
    for step in itertools.count(1):  # episodes differ in their number of steps
        if skip:
            simulator.skip_idle()
        decision = decide(state, starts)
        if not isinstance(decision, tuple) or len(decision) != 2:
            raise ValueError(
                f"{defined_at(policy.predict)} must return (action, state), not a"
                f" {type(decision).__name__}"
            )
        actions, state = decision
        if meter:
            meter.before_step(simulator)
        try:
            rewards, starts, _, ended = simulator.step(actions, simulator.action_shape)
        except ValueError as error:
            raise ValueError(
                f"{defined_at(policy.predict)} gets a batch of observations, and must give an"
                f" action for each: {error}"
            ) from None
        if meter:
            meter.after_step(simulator)
        totals += rewards
        running -= ended
        if not running or step % 32 == 0:
            yield float(simulator.state.period.mean()) / instance.horizon
        if not running:
            return
