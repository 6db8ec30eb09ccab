"""The open rentals of one stock, sorted into kinds whose futures are alike."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from baselines.common import NotApplicable
from rental_env.problem import Instance, table_length
from rental_env.support import Floats

MOST_AGES = 20_000_000  # of one duration, times the periods

Terms = tuple[int, int]  # of a rental: its duration's index, and the units that it takes
Step = tuple[int, int]  # what a rental adds to a state: a kind, and how many of it
Rentals = tuple[tuple[int, int], ...]  # a state: sorted pairs of a kind and how many are out


def too_large(what: str, limit: int) -> NotApplicable:
    return NotApplicable(f"its dynamic program would have more than {limit:,} {what}")


class Kinds:
    """A kind is a chance of being back by the next period, a size, and the kind that follows.

    `by_age[terms][a]` is the kind of such a rental at age `a`. The last entry holds from then on.
    """

    def __init__(self, instance: Instance, capacity: int, terms: Iterable[Terms]) -> None:
        self.hazard: list[float] = []
        self.size: list[int] = []
        self.older: list[int] = []
        self._numbers: dict[tuple[float, int, int | None], int] = {}
        self.by_age: dict[Terms, list[int]] = {}
        self.steps: dict[Terms, Step] = {}
        for duration, amount in sorted(set(terms)):
            chances = hazards(instance, duration)
            size = amount if chances.any() else 1  # units that never return need not stay together
            self.by_age[duration, amount] = chain = self._add(chances, size)
            self.steps[duration, amount] = chain[0], amount // size
        most = max((amount for _, amount in self.steps), default=0)
        self.capacity = min(capacity, most * instance.horizon)

    def _add(self, chances: Floats, size: int) -> list[int]:
        kinds: list[int] = []
        for hazard in reversed(chances.tolist()):
            older = kinds[-1] if kinds else None
            key = round(hazard, 12), size, older
            kinds.append(self._numbers.setdefault(key, len(self.hazard)))
            if kinds[-1] == len(self.hazard):
                self.hazard.append(hazard)
                self.size.append(size)
                self.older.append(kinds[-1] if older is None else older)
        return kinds[::-1]

    def units_out(self, rentals: Rentals) -> int:
        return sum(self.size[kind] * count for kind, count in rentals)

    def count(self, outcomes: int, limit: int) -> int:
        """An upper bound on the states, or with `outcomes=2` on the moves between them.

        It stops counting above `limit`.
        """

        def weight(kinds: set[int]) -> int:
            return sum(outcomes if 0 < self.hazard[kind] < 1 else 1 for kind in kinds)

        chains = self.by_age.values()
        most = self.capacity // min(self.size, default=1)
        ages = ({x[age] for x in chains if age < len(x) - 1} for age in itertools.count(1))
        return count_states(weight({x[-1] for x in chains}), map(weight, ages), most, limit)

    def moves(self, rentals: Rentals) -> Iterator[tuple[Rentals, float]]:
        """The states one period on, with their probabilities."""
        choices = [
            [(self.older[kind], left, p) for left, p in _binomial(count, 1 - self.hazard[kind])]
            for kind, count in rentals
        ]
        for outcome in itertools.product(*choices):
            after = merged((kind, left) for kind, left, _ in outcome)
            yield after, math.prod(p for _, _, p in outcome)


def count_states(ageless: int, by_age: Iterator[int], most: int, limit: int) -> int:
    """The ways to have up to `most` rentals, given how many kinds are ageless or of each age.

    A period starts one rental at most, so each age appears once. It stops counting above `limit`.
    """
    ways = [1]  # ways[j] has j rentals that age
    while True:
        total = sum(w * math.comb(ageless + most - j, ageless) for j, w in enumerate(ways))
        if total > limit or not (options := next(by_age)):
            return total
        ways = [a + options * b for a, b in zip([*ways, 0], [0, *ways], strict=True)]
        del ways[most + 1 :]


def merged(pairs: Iterable[tuple[int, int]]) -> Rentals:
    counts: dict[int, int] = {}
    for kind, count in pairs:
        if count:
            counts[kind] = counts.get(kind, 0) + count
    return tuple(sorted(counts.items()))


@functools.lru_cache(maxsize=4096)
def _binomial(trials: int, p: float) -> list[tuple[int, float]]:
    if p in (0, 1):
        return [(int(p) * trials, 1.0)]
    return [(k, math.comb(trials, k) * p**k * (1 - p) ** (trials - k)) for k in range(trials + 1)]


def hazards(instance: Instance, index: int) -> Floats:
    """By age, up to the one from which the hazard stays the same or stops mattering."""
    duration = instance.durations[index]
    length = min(table_length(duration, instance.horizon) + 1, max(instance.horizon, 2))
    curve = duration.survival(length)
    alive = curve[:-1] > 0
    chances = (1 - curve[1:][alive] / curve[:-1][alive]).clip(0, 1)
    changes = np.flatnonzero(np.abs(chances - chances[-1]) > 1e-12)
    ages = changes[-1] + 2 if len(changes) else 1
    if ages * instance.horizon > MOST_AGES:
        raise too_large("states", MOST_AGES)
    return chances[:ages]
