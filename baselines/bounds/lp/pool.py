"""The assortments that a solve has met, each with its chances for one type."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rental_env.problem import Instance
from rental_env.support import Array, Bools, Floats, Ints, compiled_inline, frozen, index, offsets


class Entries(NamedTuple):
    """Assortment k owns entries `start[k]:start[k + 1]`: its products, in order."""

    start: Ints
    product: Ints
    chance: Floats


class AssortmentPool:
    """Assortments are numbered as they come. 0 is the empty one. `owner` is as in `FluidModel`."""

    def __init__(self, instance: Instance, owner: Ints) -> None:
        self._demand = instance.demand
        self._owner = owner
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._products = len(instance.products)
        self._of_singles: Ints = np.zeros(instance.fees.shape, np.int32)
        self._count = 1
        self._batches: list[tuple[Ints, Ints, Floats]] = [
            (np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))
        ]

    def add(self, z: int, offers: Bools) -> Ints:
        """The number of each offer to type `z`."""
        # Neighbouring periods mostly agree, so look up each run once.
        starts_run = np.append(True, (offers[1:] != offers[:-1]).any(axis=1))
        z = int(self._owner[z])
        numbers = []
        new: list[Bools] = []
        for offer in offers[starts_run]:
            key = (z, offer.tobytes())
            if key not in self._numbers:
                self._numbers[key] = self._count + len(new) if offer.any() else 0
                if offer.any():
                    new.append(offer)
            numbers.append(self._numbers[key])
        if new:
            rows, products = np.nonzero(new)
            chances = self._demand.probabilities([z] * len(new), new)
            self._append(np.bincount(rows), products, chances[rows, products])
        return np.array(numbers, dtype=np.int32)[np.cumsum(starts_run) - 1]

    def add_singles(self, products: Ints) -> Ints:
        """(types, periods): the numbers of offers of these products alone, where -1 is no offer."""
        z, t = np.nonzero(products >= 0)
        i = products[z, t]
        unknown = np.flatnonzero(self._of_singles[z, i] == 0)
        _, first = np.unique(z[unknown] * self._products + i[unknown], return_index=True)
        new = unknown[np.sort(first)]
        self._of_singles[z[new], i[new]] = self._count + np.arange(len(new))
        self._append(np.ones(len(new), np.int64), i[new], self._demand.attraction[z[new], i[new]])
        numbers = np.zeros(products.shape, np.int32)
        numbers[z, t] = self._of_singles[z, i]
        return numbers

    def _append(self, sizes: Ints, products: Ints, chances: Floats) -> None:
        self._batches.append((sizes, products, chances))
        self._count += len(sizes)
        for stale in "entries", "offers", "chances":
            vars(self).pop(stale, None)

    @cached_property
    def entries(self) -> Entries:
        sizes, products, chances = (np.concatenate(x) for x in zip(*self._batches, strict=True))
        self._batches = [(sizes, products, chances)]
        return Entries(offsets(sizes), frozen(products, np.int64), frozen(chances, np.float64))

    @cached_property
    def offers(self) -> Bools:
        """(assortments, products)"""
        return self._table(np.ones(len(self.entries.product), bool))

    @cached_property
    def chances(self) -> Floats:
        """(assortments, products)"""
        return self._table(self.entries.chance)

    def _table(self, values: Bools | Floats) -> Array:
        start, product, _ = self.entries
        table = np.zeros((self._count, self._products), values.dtype)
        table[np.arange(self._count).repeat(np.diff(start)), product] = values
        return table


@compiled_inline
def add_sales(pool: Entries, demand: float, support: Ints, weights: Floats, sales: Floats) -> None:
    """Add the expected rentals of one cell of a plan to `sales`, which is by product."""
    for slot in range(len(support)):
        mass = demand * weights[slot]
        k = index(support[slot])
        for entry in range(pool.start[k], pool.start[k + 1] if mass else 0):
            sales[index(pool.product[entry])] += mass * pool.chance[entry]


@compiled_inline
def least_kept(pool: Entries, k: int, kept: Floats) -> float:
    """Of the products that assortment k sells."""
    least = 1.0
    for entry in range(pool.start[k], pool.start[k + 1]):
        if pool.chance[entry] > 0:
            least = min(least, kept[index(pool.product[entry])])
    return least


@compiled_inline
def shift_in_cell(
    pool: Entries, support: Ints, weights: Floats, net: Floats, stiffness: Floats
) -> None:
    """Move weight from the worst assortment in use to the best. The last two are by product.

    Moving d gains d * (best - worst) and costs d ** 2 / 2 * sum(stiffness * change ** 2), where
    `change` is the difference of their chances. The best d is the ratio, up to the weight there is.
    """
    best = worst = 0
    most = 0.0  # slot 0 is empty, and so is worth 0
    least = np.inf
    for slot in range(len(support)):
        k = index(support[slot])
        value = 0.0
        for entry in range(pool.start[k], pool.start[k + 1]):
            value += pool.chance[entry] * net[index(pool.product[entry])]
        best = slot if value > most else best
        most = max(most, value)
        in_use = value if weights[slot] > 0 else np.inf
        worst = slot if in_use < least else worst
        least = min(least, in_use)
    if most > least:
        distance = _distance(pool, support[best], support[worst], stiffness)
        moved = min(weights[worst], (most - least) / distance)
        weights[worst] -= moved
        weights[best] += moved


@compiled_inline
def _distance(pool: Entries, one: int, other: int, stiffness: Floats) -> float:
    """sum(stiffness * change ** 2), by merging the two lists of products."""
    a = pool.start[one]
    b = pool.start[other]
    total = 0.0
    while a < pool.start[one + 1] or b < pool.start[other + 1]:
        in_one = pool.product[a] if a < pool.start[one + 1] else len(stiffness)
        in_other = pool.product[b] if b < pool.start[other + 1] else len(stiffness)
        i = min(in_one, in_other)
        change = 0.0
        if in_one == i:
            change += pool.chance[a]
            a += 1
        if in_other == i:
            change -= pool.chance[b]
            b += 1
        total += stiffness[i] * change**2
    return total
