"""Every set of open rentals that a small instance can reach.

Rentals whose futures are alike count as one kind, and products return independently, so a joint
state is one local state for each product.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from baselines.common import NotApplicable, require_memory
from rental_env.engine import View, unit_counts
from rental_env.problem import Instance, table_length
from rental_env.support import Floats, Ints

MOST_STATES = 20_000_000  # joint states times periods times types
_MOST_MOVES = 400_000  # between one product's local states

_Local = tuple[tuple[int, int], ...]  # sorted pairs of a kind and how many are out


def _too_large(what: str, limit: int) -> NotApplicable:
    return NotApplicable(f"the exact dynamic program would have more than {limit:,} {what}")


class _Kinds:
    """The kinds of open rental of one product. `by_age[z][a]` is type `z`'s at age `a`."""

    def __init__(self, instance: Instance, i: int) -> None:
        self.capacity = min(int(instance.capacity[i]), instance.horizon)
        self.hazard: list[float] = []  # the chance of being back by the next period
        self.older: list[int] = []  # the kind that it becomes otherwise
        self._numbers: dict[tuple[float, int | None], int] = {}
        renters = instance.active[:, i]
        self.by_age = {
            z: self._add(_hazards(instance, z, i)) for z in np.flatnonzero(renters).tolist()
        }

    def _add(self, hazards: Floats) -> list[int]:
        kinds: list[int] = []
        for hazard in reversed(hazards.tolist()):
            older = kinds[-1] if kinds else None
            kinds.append(self._numbers.setdefault((round(hazard, 12), older), len(self.hazard)))
            if kinds[-1] == len(self.hazard):
                self.hazard.append(hazard)
                self.older.append(kinds[-1] if older is None else older)
        return kinds[::-1]

    def count(self, outcomes: int, limit: int) -> int:
        """An upper bound on the local states, or with `outcomes=2` on the moves between them.

        It stops counting above `limit`.
        """

        def weight(kinds: set[int]) -> int:
            return sum(outcomes if 0 < self.hazard[kind] < 1 else 1 for kind in kinds)

        chains = self.by_age.values()
        ageless = weight({chain[-1] for chain in chains})
        # A period starts one rental at most, so each age appears once. ways[j] has j such rentals.
        ways = [1]
        for age in itertools.count(1):
            total = sum(
                w * math.comb(ageless + self.capacity - j, ageless) for j, w in enumerate(ways)
            )
            options = weight({chain[age] for chain in chains if age < len(chain) - 1})
            if total > limit or not options:
                break
            ways = [a + options * b for a, b in zip([*ways, 0], [0, *ways], strict=True)]
            del ways[self.capacity + 1 :]
        return total

    def moves(self, rentals: Counter[int]) -> Iterator[tuple[_Local, float]]:
        """The local states one period on, with their probabilities."""
        choices = [
            [
                (self.older[kind], left, p)
                for left, p in enumerate(_binomial(count, 1 - self.hazard[kind]))
                if p > 0
            ]
            for kind, count in rentals.items()
        ]
        for outcome in itertools.product(*choices):
            after: Counter[int] = Counter()
            for kind, left, _ in outcome:
                after[kind] += left
            yield tuple(sorted((+after).items())), math.prod(p for _, _, p in outcome)


def _binomial(trials: int, p: float) -> list[float]:
    if p in (0, 1):
        return [float(k == p * trials) for k in range(trials + 1)]
    return [math.comb(trials, k) * p**k * (1 - p) ** (trials - k) for k in range(trials + 1)]


def _hazards(instance: Instance, z: int, i: int) -> Floats:
    """By age, up to the one from which the hazard stays the same or stops mattering."""
    duration = instance.durations[instance.duration_index[z, i]]
    length = min(table_length(duration, instance.horizon) + 1, max(instance.horizon, 2))
    curve = duration.survival(length)
    alive = curve[:-1] > 0
    hazards = (1 - curve[1:][alive] / curve[:-1][alive]).clip(0, 1)
    changes = np.flatnonzero(np.abs(hazards - hazards[-1]) > 1e-12)
    ages = changes[-1] + 2 if len(changes) else 1
    if ages * instance.horizon > MOST_STATES:
        raise _too_large("states", MOST_STATES)
    return hazards[:ages]


class _LocalSpace:
    """`moves[None]` is a period with no new rental, and `moves[kind]` one with. 0 is empty."""

    def __init__(self, kinds: _Kinds) -> None:
        self.kinds = kinds
        states: list[_Local] = [()]
        numbers = {states[0]: 0}
        entries: dict[int | None, list[tuple[int, int, float]]] = {None: []}
        entries |= {chain[0]: [] for chain in kinds.by_age.values()}
        for row, state in enumerate(states):  # grows as it is read
            rentals = Counter(dict(state))
            for new, found in entries.items():
                if new is None or rentals.total() < kinds.capacity:
                    for after, p in kinds.moves(rentals + Counter([] if new is None else [new])):
                        if numbers.setdefault(after, len(states)) == len(states):
                            states.append(after)
                        found.append((row, numbers[after], p))
        self.size = len(states)
        self.moves = {}
        for new, found in entries.items():
            rows, columns, chances = zip(*found, strict=True) if found else ((0,), (0,), (0.0,))
            self.moves[new] = sparse.csr_array((chances, (rows, columns)), (self.size, self.size))
        self.in_stock = np.array([sum(n for _, n in state) < kinds.capacity for state in states])
        # A state is recognised by the sum of a random code for each of its rentals.
        self._code = np.random.default_rng(0).integers(2**52, size=len(kinds.hazard) + 1)
        sums = np.array([sum(int(self._code[k]) * n for k, n in state) % 2**52 for state in states])
        self._order = np.argsort(sums)
        self._sums = sums[self._order]

    def locate(self, ages: Ints, types: Ints) -> Ints:
        codes = np.zeros(ages.shape, dtype=np.int64)
        for z, chain in self.kinds.by_age.items():
            codes[types == z] = self._code[chain][np.minimum(ages[types == z], len(chain) - 1)]
        sums = codes.sum(axis=1) % 2**52
        return self._order[np.searchsorted(self._sums, sums).clip(0, self.size - 1)]


class StateSpace:
    """Joint states are numbered as the entries of an array with one axis for each product."""

    def __init__(self, instance: Instance, limit: int = MOST_STATES) -> None:
        if instance.has_lead:
            raise NotApplicable("the exact dynamic program does not cover advance booking")
        self._instance = instance
        kinds, states = [], instance.horizon * max(int(instance.active.any(axis=1).sum()), 1)
        for i in range(len(instance.products)):
            kinds.append(_Kinds(instance, i))
            states *= kinds[-1].count(1, limit)
            if states > limit:
                raise _too_large("states", limit)
            if kinds[-1].count(2, _MOST_MOVES) > _MOST_MOVES:
                raise _too_large("transitions for one product", _MOST_MOVES)
        self._spaces = [_LocalSpace(kind) for kind in kinds]
        sizes = [space.size for space in self._spaces]
        self.size = math.prod(sizes)
        self._strides = [math.prod(sizes[i + 1 :]) for i in range(len(sizes))]
        require_memory("the exact dynamic program", 2 * self.size * len(sizes))
        every = np.arange(self.size)
        axes = zip(self._spaces, self._strides, strict=True)
        self.in_stock = np.column_stack(
            [s.in_stock[every // stride % s.size] for s, stride in axes]
        )

    def locate(self, view: View) -> Ints:
        assert view.rental_start is not None and view.rental_type is not None
        cuts = np.cumsum(unit_counts(self._instance))[:-1]
        ages = np.split(view.period[:, None] - view.rental_start, cuts, axis=1)
        parts = zip(self._spaces, ages, np.split(view.rental_type, cuts, axis=1), strict=True)
        return np.array(self._strides) @ [space.locate(age, types) for space, age, types in parts]

    def _move(self, values: Floats, i: int, new: int | None = None) -> Floats:
        space = self._spaces[i]
        cube = values.reshape(-1, space.size, self._strides[i]).swapaxes(0, 1)
        moved = space.moves[new] @ cube.reshape(space.size, -1)
        return moved.reshape(cube.shape).swapaxes(0, 1).reshape(values.shape)

    def look_back(self, values: Floats, types: Ints) -> tuple[Floats, Floats]:
        """From next period's values, (batch, states), and one type a row: the value if nothing
        is rented now, and what renting each product would take from it, (batch, states, products).
        """
        n, idle = len(self._spaces), values
        for i in range(n):
            idle = self._move(idle, i)
        costs = np.zeros((*values.shape, n))
        for i, space in enumerate(self._spaces):
            others = values
            for j in range(n):
                others = others if j == i or not space.kinds.by_age else self._move(others, j)
            for z, chain in space.kinds.by_age.items():
                if (rows := types == z).any():
                    costs[rows, :, i] = idle[rows] - self._move(others[rows], i, chain[0])
        return idle, costs
