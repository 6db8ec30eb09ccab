"""The hindsight LP of one episode's rows.

A *sale* gives a row a product that it might take, at the fee f. With x the share of each sale,

    maximise    f . x
    subject to  each row's x sum to at most 1, and K x <= capacity.

K has a line for each *checkpoint*: a resource, at the end of a spell in which units only leave it.
K x is the units that have left by then, less those that have come. Where each row has one sale of
one unit, this is a network flow, and so the exact optimum. By weak duality, any prices p >= 0 give

    the optimum <= p . capacity + the sum over the rows of max(0, the best f - K'p of its sales).
"""

import numpy as np
from scipy import sparse

from rental_env.problem import AMOUNT, NONE, RESOURCE, Instance, usual_fees
from rental_env.support import Array, Floats, Ints


class Sales:
    """Rows that cancel pay nothing, and have no sale.

    Attributes:
        row: (sales,): rising, and numbered among the rows that have a sale.
        fees: (sales,).
        resource: (checkpoints,): rising. Each resource's checkpoints are in order of time.
        capacity: (checkpoints,).
        is_first: (checkpoints,): of its resource.
        changes: (checkpoints, sales): each line of K less the one before, within a resource.
    """

    def __init__(self, instance: Instance, rows: Array) -> None:
        rows = rows[rows["notice"] == NONE]
        may_take = instance.demand.attraction[rows["type"]] > 0
        may_take[np.arange(len(rows)), rows["product"]] = True
        row, product = np.nonzero(may_take & (instance.most_out > 0))
        self.row = np.unique(row, return_inverse=True)[1]
        self.fees = rows["fee_level"][row] * usual_fees(instance, rows[row], product)
        self._lay_out(instance, rows, row, product)
        self.capacity = instance.capacity[self.resource]
        self.is_first = np.diff(self.resource, prepend=-1) > 0
        self._first = np.searchsorted(self.resource, self.resource)
        self._last = np.searchsorted(self.resource, self.resource, side="right") - 1
        self._first_of_row = np.flatnonzero(np.diff(self.row, prepend=-1))

    def _lay_out(self, instance: Instance, rows: Array, row: Ints, product: Ints) -> None:
        """A *key* orders moments by resource, and then by time."""
        uses = instance.usage.uses[product]
        sale, use = np.nonzero(uses[..., AMOUNT])
        origin = uses[sale, use, RESOURCE].astype(np.int64)
        units = uses[sale, use, AMOUNT]
        destination = rows["destination"][row[sale]]
        destination = np.where(destination == NONE, origin, destination)
        start, end = (moments[row[sale]] for moments in _moments(instance, rows))
        span = int(end.max(initial=0)) + 1
        back_keys = destination * span + end
        spells = np.union1d(back_keys, origin * span)  # each begins as a unit comes back
        spell = np.searchsorted(spells, origin * span + start, side="right") - 1
        keys, leaves_at = np.unique(spells[spell], return_inverse=True)
        self.resource = keys // span
        back_at = np.searchsorted(keys, back_keys)
        is_back = np.append(self.resource, NONE)[back_at] == destination
        places = np.append(leaves_at, back_at[is_back]), np.append(sale, sale[is_back])
        changes = np.append(units, -units[is_back]).astype(float)
        self.changes = sparse.csr_array((changes, places), shape=(len(keys), len(row)))
        self._held = sale, np.column_stack([leaves_at, back_at]).ravel()

    def load(self, shares: Floats) -> Floats:
        """K x"""
        changes = self.changes @ shares
        sums = changes.cumsum()
        return sums - (sums - changes)[self._first]

    def unit_values(self, prices: Floats) -> Floats:
        """(checkpoints,): the sum of a resource's prices from each one on."""
        sums = prices.cumsum()
        return sums[self._last] - sums + prices

    def costs(self, prices: Floats) -> Floats:
        """K'p"""
        return self.changes.T @ self.unit_values(prices)

    def bound(self, prices: Floats) -> float:
        gains = np.maximum.reduceat(self.fees - self.costs(prices), self._first_of_row)
        return float((prices * self.capacity).sum() + gains.clip(0).sum())

    def feasible_revenue(self, shares: Floats) -> float:
        """Of these shares, each thinned by the worst excess that it has a part in.

        It needs every unit to come back to where it left.
        """
        shares = shares / np.maximum(np.bincount(self.row, shares), 1)[self.row]
        room = self.capacity / np.maximum(self.load(shares), self.capacity)
        sale, edges = self._held
        kept = np.ones(len(shares))
        np.minimum.at(kept, sale, _least_within(room, edges))
        return float((self.fees * shares * kept).sum())


def _moments(instance: Instance, rows: Array) -> tuple[Ints, Ints]:
    """When each row's units leave, and the first moment at which they may leave again."""
    if instance.stays:
        return rows["check_in"], rows["check_in"] + rows["nights"]
    places = np.arange(len(rows))  # since rows may share a period
    return places, np.maximum(np.searchsorted(rows["period"], rows["end"]), places + 1)


def _least_within(values: Floats, edges: Ints) -> Floats:
    """For each pair of edges. NumPy also goes through the gaps between pairs, so sort them."""
    pairs = edges.reshape(-1, 2)
    order = np.argsort(pairs[:, 0], kind="stable")
    least = np.empty(len(pairs))
    least[order] = np.minimum.reduceat(np.append(values, 1), pairs[order].ravel())[::2]
    return least
