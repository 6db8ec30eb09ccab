"""Plays a policy on the simulator that both environments step."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from baselines.common import (
    Estimate,
    episode_seeds,
    in_threads,
    one_thread,
    part,
    reporter,
    require_memory,
    seeded_globals,
    warn,
)
from baselines.policies.core.base import Coins, Policy, Yardstick
from baselines.policies.core.memory_check import seems_memoryless
from baselines.policies.core.operations import Meter, Operations
from baselines.policies.core.stepping import Decide, predictor, run_episodes
from rental_env.engine import Simulator, is_sparse, state_entries
from rental_env.problem import Instance
from rental_env.support import Floats, deadlines, derive_seed, frozen

# The operations to measure: those of the "stock", or the "offers" too.
Measure = Literal["stock", "offers", None]

_MOST_COPIES = 1024  # of one simulator
_BATCH_ENTRIES = 10**7  # of its state
_BATCH_BYTES = 200_000_000  # of what a policy keeps for those copies
# For a policy without memory. Threads gain only where a step's kernels outweigh its Python.
_MOST_THREADED = 4096  # copies
_THREADS_PAY = 6000  # copies times products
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
    measure: Measure = None,
) -> Evaluation:
    """`baselines.evaluate`, for an object with a batched `predict` and checked arguments."""
    return play_in_turn([policy], [instance], episodes, seed, deterministic, forecast, measure)


def play_in_turn(
    policies: Sequence[Any],
    instances: Sequence[Instance],
    episodes: int,
    seed: int,
    deterministic: bool | None = None,
    forecast: Instance | None = None,
    measure: Measure = None,
) -> Evaluation:
    """The episodes take turns on instances of one shape, each of which has its own policy."""
    require_memory(f"{episodes:,} episodes", 24 * episodes)
    began = time.perf_counter()
    meters: list[Meter] = []
    revenues = np.zeros(episodes)

    def new_meter(instance: Instance) -> Meter:
        meters.append(Meter(instance, measure == "offers"))
        return meters[-1]

    for turn, (policy, instance) in enumerate(zip(policies, instances, strict=True)):
        own = revenues[turn :: len(instances)]
        meter = measure and partial(new_meter, instance)
        own_seed = seed_of_turn(seed, turn)
        with part(1 / len(instances)):
            (own[:],) = play_all(
                [policy], instance, len(own), own_seed, deterministic, forecast, meter
            )
    operations = Meter.total(meters) if meters else None
    return Evaluation(frozen(revenues, np.float64), time.perf_counter() - began, operations)


def seed_of_turn(seed: int, turn: int) -> int:
    """Of the episodes on one of the instances of `play_in_turn`."""
    return derive_seed("turn", seed, turn) if turn else seed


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
    revenues = np.zeros((len(policies), episodes))
    done = dict[int, float]()
    seeds = episode_seeds(seed, episodes)
    jobs = list[Callable[[], None]]()
    report = reporter()

    def run(
        policy: Any, batching: _Batching, first: int, totals: Floats, meter: Meter | None, job: int
    ) -> None:
        own = seeds[first : first + len(totals)]
        kind = getattr(policy, "observation", "compact")
        simulator = Simulator(
            instance,
            len(own),
            kind,
            forecast=forecast,
            journal=meter is not None,
            decisions_only=instance.replay is not None,  # most of whose periods are idle
        )
        simulator.reset(own)
        if isinstance(policy, Yardstick):
            with part(len(own) / revenues.size):
                policy = policy.told(instance, own)
            batching = _batching_of(policy, instance, len(own))
        decide = _decider(policy, batching, deterministic, simulator)
        for share in run_episodes(policy, decide, simulator, totals, batching.skip, meter):
            deadlines.check()
            done[job] = share * len(totals)
            report(sum(list(done.values())) / revenues.size)
        if meter:
            meter.finish(simulator)

    batchings = [
        _checked_batching(x, instance, forecast, episodes, deterministic) for x in policies
    ]
    for policy, batching, row in zip(policies, batchings, revenues, strict=True):
        own = policy.fork("evaluate", seed) if isinstance(policy, Coins) else policy
        for first, end in itertools.pairwise(batching.edges):
            if first and batching.independent:
                own = policy.fork("evaluate", seed, first)
            meter = new_meter and new_meter()
            jobs.append(partial(run, own, batching, first, row[first:end], meter, len(jobs)))
    wide = batchings[-1].edges[1] * _width(instance) >= _THREADS_PAY
    with one_thread(), seeded_globals("evaluate", seed):
        # A user's batches may share a scratch array, so they take turns.
        in_threads(
            jobs,
            wide
            and all(batching.independent for batching in batchings)
            and all(map(_is_ours, policies)),
        )
    return revenues


class _Batching(NamedTuple):
    """How a policy's episodes are split into batches, and which periods it is asked in."""

    skip: bool  # the periods with nobody to serve
    independent: bool  # each batch has a copy of the policy, with coins of its own
    edges: list[int]  # where each batch of episodes begins, and then their number


def _batching_of(policy: Any, instance: Instance, episodes: int, believe: bool = True) -> _Batching:
    memoryless = believe and bool(getattr(policy, "memoryless", False))
    # Fewer steps mean other coins, which short episodes have no need to put up with.
    keeps_coins = instance.horizon <= _TOSSES_UP_TO and getattr(policy, "randomises", False)
    skip = memoryless and policy.memoryless is True and is_sparse(instance) and not keeps_coins
    independent = memoryless and isinstance(policy, Policy)
    return _Batching(skip, independent, _batches(policy, independent, instance, episodes))


def _is_ours(policy: Any) -> bool:
    return type(policy).__module__.startswith("baselines.")


def _checked_batching(
    policy: Any,
    instance: Instance,
    forecast: Instance | None,
    episodes: int,
    deterministic: bool | None,
) -> _Batching:
    """A user's claim to be memoryless is tried first, wherever a result could depend on it."""
    batching = _batching_of(policy, instance, episodes)
    matters = batching.skip or (batching.independent and len(batching.edges) > 2)
    if not matters or _is_ours(policy):
        return batching
    if seems_memoryless(policy, instance, forecast, episodes, deterministic, batching.skip):
        return batching
    warn(
        f"{type(policy).__name__} is not memoryless, as it claims: an offer depends on more than"
        " its own row of the view and `rng`. It is asked in every period instead."
    )
    return _batching_of(policy, instance, episodes, believe=False)


def _width(instance: Instance) -> int:
    return len(instance.products) + 6


def _batches(policy: Any, independent: bool, instance: Instance, episodes: int) -> list[int]:
    most = 1 + _BATCH_ENTRIES // state_entries(instance)
    if isinstance(policy, Policy):
        most = min(most, 1 + _BATCH_BYTES // (policy.bytes_an_episode + 1))
    if not independent:
        return [*range(0, episodes, min(most, _MOST_COPIES)), episodes]
    # Coins are tossed by batch, so a first one of fixed size keeps seeded results as they are.
    head = min(episodes, most, _MOST_COPIES) * policy.randomises
    count = -(-(episodes - head) // min(most, _MOST_THREADED))
    if count % 2 and (episodes - head) * _width(instance) >= 2 * _THREADS_PAY:
        count += 1
    return sorted({0, *(head + (episodes - head) * k // max(count, 1) for k in range(count + 1))})


def _decider(
    policy: Any, batching: _Batching, deterministic: bool | None, simulator: Simulator
) -> Decide:
    plain = batching.independent and simulator.can_view(policy.observation)
    if plain and getattr(policy.predict, "__func__", None) is Policy.predict:
        kind = policy.observation  # it would only read the numbers back
        return lambda state, starts: (policy.action(simulator.view(kind)), None)
    predict = predictor(policy, deterministic)
    return lambda state, starts: predict(simulator.observe(), state, starts)
