"""Which resources each product takes, and sums between the two."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from rental_env.problem.records import Product, Resource
from rental_env.support import Array, Bools, Ints, frozen

RESOURCE, AMOUNT = range(2)  # fields of a use


class Usage:
    """Without `resources`, product i takes one unit of resource i. Sums go along the last axis.

    They are no matrix products, whose rounding would depend on the processor.

    Attributes:
        matrix: (products, resources): the units that one rental takes.
        uses: (products, most uses, 2): the same for kernels, padded with amounts of 0.
        one_to_one: Whether product i takes one unit of resource i, and nothing else does.
        single_units: Whether each product takes one unit of one resource, as in the paper.
    """

    def __init__(self, matrix: Ints) -> None:
        self.matrix = frozen(matrix, np.int32)
        used_first = np.argsort(matrix == 0, axis=1, kind="stable")
        resources = used_first[:, : np.count_nonzero(matrix, axis=1).max()]
        amounts = np.take_along_axis(matrix, resources, axis=1)
        self.uses = frozen(np.stack([resources, amounts], axis=2), np.int32)
        # For a least value, a product with fewer uses than the most repeats its first.
        self._columns = np.where(amounts[..., None], self.uses, self.uses[:, :1]).transpose(1, 2, 0)
        # For sums by resource. Each has an entry, if only of 0, as `reduceat` needs.
        resource, self._user = np.nonzero((matrix.T > 0) | (np.arange(len(matrix)) == 0))
        self._amount = matrix[self._user, resource].astype(float)
        self._first = np.searchsorted(resource, np.arange(matrix.shape[1]))
        self.single_units = bool((matrix.sum(axis=1) == 1).all())
        self.one_to_one = np.array_equal(matrix, np.eye(len(matrix)))

    @staticmethod
    def of(products: Sequence[Product], resources: Sequence[Resource] | None) -> "Usage":
        if resources is None:
            return _one_to_one(len(products))
        return Usage(
            np.array([[(p.uses or {}).get(r.name, 0) for r in resources] for p in products])
        )

    def load(self, rentals: Array) -> Array:
        """From rentals by product to the units that they take, by resource."""
        if self.one_to_one:
            return rentals
        return np.add.reduceat(
            rentals.take(self._user, axis=-1) * self._amount, self._first, axis=-1
        )

    def cost(self, prices: Array) -> Array:
        """From a price for each resource's unit to the price of each product's rental."""
        if self.one_to_one:
            return prices
        terms = (prices.take(r, axis=-1) * q.astype(float) for r, q in self.uses.transpose(1, 2, 0))
        return functools.reduce(np.add, terms)

    def touched(self, products: Any) -> Bools:
        """The resources that any of the marked products uses."""
        return self.load(products) > 0

    def scarcest(self, values: Array) -> Array:
        """For each product, the least of its resources' values."""
        if self.one_to_one:
            return values
        return np.minimum.reduce([values[..., resources] for resources, _ in self._columns])

    def sellable(self, stock: Array) -> Array:
        """How many rentals of each product this stock would cover, with any fraction left in."""
        if self.one_to_one:
            return stock
        return np.minimum.reduce([stock[..., resources] / q for resources, q in self._columns])

    def spare(self, stock: Array) -> Array:
        """The least that a rental of each product would leave of any resource that it uses."""
        return np.minimum.reduce([stock[..., resources] - q for resources, q in self._columns])


@functools.lru_cache(maxsize=8)
def _one_to_one(products: int) -> Usage:
    return Usage(np.eye(products, dtype=np.int32))
