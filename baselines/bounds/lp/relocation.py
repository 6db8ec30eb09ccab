"""The LP of one-way trips, worked out one type at a time.

A rental takes its units when it starts, and brings them to its destination when it ends. So

    the units that a resource lacks = those that have left it - those that have come to it.

A unit's *worth* at a resource is the sum of its prices from then on. The cost of a rental is the
adjoint: the worth of its units where they leave, less its mean where and when they arrive.

A city has far too many types times periods times products to hold at once. So a rental's series
over the periods is made when its type needs it. Destinations are mixed once for each route.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.bounds.lp.convolution import Taps
from baselines.bounds.lp.pool import Entries, add_sales, shift_in_cell
from rental_env.problem import Instance
from rental_env.support import (
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    frozen,
    poll,
)

_SPAN = 128  # periods, in which a product is passed over if it cannot be the best in any


class Trips(NamedTuple):
    taps: Taps
    route: Ints  # (types, products)
    home: Floats  # (routes,), as in `Routes`


class Ends(NamedTuple):
    """A series over the periods for each of a trip's two ends."""

    by_product: Floats  # its own units
    by_route: Floats  # its destinations elsewhere


class Relocation:
    """Prices are (periods, resources), and sales and costs (types, periods, products)."""

    def __init__(self, instance: Instance, taps: Taps, periods: int) -> None:
        routes = instance.routes
        assert routes
        self.trips = Trips(taps, frozen(routes.of, np.int64), frozen(routes.home, np.float64))
        self.destinations = sparse.csr_array(routes.chances)
        self._origins = sparse.csr_array(instance.usage.matrix.astype(float))
        self._periods = periods

    def worth(self, prices: Floats) -> Ends:
        by_resource = np.ascontiguousarray(prices[::-1].cumsum(axis=0)[::-1].T)
        return Ends(self._origins @ by_resource, self.destinations @ by_resource)

    def lacking(self, sales: Floats) -> Floats:
        moved = self._nothing_moved()
        _move_all(self.trips, sales, moved, np.empty((2, self._periods)))
        return self._lacking(moved)

    def costs(self, worth: Ends, out: Floats, first_type: int = 0) -> Floats:
        """Fill `out`, which may be for only some of the types."""
        _costs(self.trips, worth, first_type, out, np.empty(self._periods))
        return out

    def best_singles(self, worth: Ends, fees: Floats, chances: Floats) -> tuple[Ints, Floats]:
        """(types, periods): the best product to offer alone, or -1, and its expected net fee.

        The last two arguments are (types, products). A product whose chance is 0 is left out.
        """
        shape = len(fees), self._periods
        products = np.full(shape, -1, np.int32)
        values = np.zeros(shape)
        scratch = np.empty((2, self._periods))
        _best_singles(self.trips, worth, fees, chances, products, values, scratch)
        return products, values

    def shift_weight(
        self,
        cells: tuple[Floats, Entries, Ints, Floats],
        fees: Floats,
        prices: Floats,
        stiffness: Floats,
    ) -> Floats:
        """As the kernel of that name does for other kinds. Returns the units lacking after it."""
        moved = self._nothing_moved()
        scratch = np.zeros((fees.shape[1] + 1, self._periods)), np.zeros(fees.shape[1], np.bool_)
        _shift_weight(self.trips, *cells, fees, self.worth(prices), stiffness, moved, *scratch)
        return self._lacking(moved)

    def _nothing_moved(self) -> Ends:
        counts = self._origins.shape[0], self.destinations.shape[0]
        return Ends(*(np.zeros((count, self._periods)) for count in counts))

    def _lacking(self, moved: Ends) -> Floats:
        change = self._origins.T @ moved.by_product - self.destinations.T @ moved.by_route
        return change.cumsum(axis=1).T


@compiled_inner
def _cost(trips: Trips, worth: Ends, z: int, i: int, first: int, cost: Floats) -> None:
    """Of this rental in each period from `first` on.

    Its duration's pmf is taps + decay * the pmf before. With a decay, `cost` must reach the end.
    """
    taps = trips.taps
    curve = taps.curve[z, i]
    own = worth.by_product[i, first:]
    elsewhere = worth.by_route[trips.route[z, i], first:]
    home = trips.home[trips.route[z, i]]
    cost[:] = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        _add_to(cost, taps.weight[k], elsewhere[taps.lag[k] :])
        if home > 0:
            _add_to(cost, taps.weight[k] * home, own[taps.lag[k] :])
    for t in range(len(cost) - 2 if taps.decay[curve] else -1, -1, -1):
        cost[t] += taps.decay[curve] * cost[t + 1]
    for t in range(len(cost)):
        cost[t] = own[t] - cost[t]


@compiled_inner
def _move(trips: Trips, z: int, i: int, begun: Floats, moved: Ends, ended: Floats) -> None:
    """The adjoint of `_cost`: add what these rentals take from their product, and bring."""
    taps = trips.taps
    curve = taps.curve[z, i]
    route = trips.route[z, i]
    ended[:] = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        _add_to(ended[taps.lag[k] :], taps.weight[k], begun)
    for t in range(1, len(ended) if taps.decay[curve] else 0):
        ended[t] += taps.decay[curve] * ended[t - 1]
    _add_to(moved.by_route[route], 1.0, ended)
    _add_to(moved.by_product[i], 1.0, begun)
    if trips.home[route] > 0:
        _add_to(moved.by_product[i], -trips.home[route], ended)


@compiled_inner
def _add_to(total: Floats, factor: float, series: Floats) -> None:
    """As far as the shorter of the two goes."""
    for t in range(min(len(total), len(series))):
        total[t] += factor * series[t]


@compiled
def _move_all(trips: Trips, sales: Floats, moved: Ends, scratch: Floats) -> None:
    types, periods, products = sales.shape
    for z in range(types):
        for i in range(products):
            if trips.taps.curve[z, i] >= 0:
                for t in range(periods):
                    scratch[0, t] = sales[z, t, i]
                _move(trips, z, i, scratch[0], moved, scratch[1])


@compiled
def _costs(trips: Trips, worth: Ends, first_type: int, out: Floats, cost: Floats) -> None:
    types, periods, products = out.shape
    for k in range(types):
        for i in range(products):
            if trips.taps.curve[first_type + k, i] >= 0:
                _cost(trips, worth, first_type + k, i, 0, cost)
                for t in range(periods):
                    out[k, t, i] = cost[t]


@compiled
def _best_singles(
    trips: Trips,
    worth: Ends,
    fees: Floats,
    chances: Floats,
    products: Ints,
    values: Floats,
    scratch: Floats,
) -> None:
    periods = values.shape[1]
    least = scratch[1]  # for each span of periods, at its first: none of its values is lower
    for z in range(len(fees)):
        if z % 8 == 7:
            poll()
        least[:] = 0.0
        for i in range(fees.shape[1]):
            chance = chances[z, i]
            fee = fees[z, i]
            if chance == 0:
                continue
            span = periods if trips.taps.decay[trips.taps.curve[z, i]] else _SPAN
            for first in range(0, periods, span):
                end = min(first + span, periods)
                hope = chance * (fee - _least_cost(trips, worth, z, i, first, end))
                if span == _SPAN and hope <= least[first]:
                    continue
                cost = scratch[0, : end - first]
                _cost(trips, worth, z, i, first, cost)
                best = products[z, first:end]
                most = values[z, first:end]
                for t in range(len(cost)):
                    value = chance * (fee - cost[t])
                    best[t] = i if value > most[t] else best[t]
                    most[t] = max(most[t], value)
                least[first] = max(least[first], _lowest(most))


@compiled_inline
def _least_cost(trips: Trips, worth: Ends, z: int, i: int, first: int, end: int) -> float:
    """In these periods. A unit's worth only falls, so let it leave last and arrive soonest."""
    taps = trips.taps
    curve = taps.curve[z, i]
    route = trips.route[z, i]
    leaving = worth.by_product[i, end - 1]
    if taps.start[curve] == taps.start[curve + 1]:
        return leaving
    soonest = min(first + taps.lag[taps.start[curve]], worth.by_product.shape[1] - 1)
    arriving = worth.by_route[route, soonest] + trips.home[route] * worth.by_product[i, soonest]
    return leaving - arriving


@compiled_inline
def _lowest(values: Floats) -> float:
    lowest = np.inf
    for value in values:
        lowest = min(lowest, value)
    return lowest


@compiled
def _shift_weight(
    trips: Trips,
    demand: Floats,
    pool: Entries,
    support: Ints,
    weights: Floats,
    fees: Floats,
    worth: Ends,
    stiffness: Floats,
    moved: Ends,
    series: Floats,
    offered: Bools,
) -> None:
    """`series` has a row for each product, which holds its net fees and then its sales."""
    types, periods, slots = support.shape
    for z in range(types):
        offered[:] = False
        for t in range(periods):
            for slot in range(slots):
                k = support[z, t, slot]
                for entry in range(pool.start[k], pool.start[k + 1]):
                    offered[pool.product[entry]] = True
        for i in range(len(offered)):
            offered[i] &= trips.taps.curve[z, i] >= 0
            if offered[i]:
                _cost(trips, worth, z, i, 0, series[i])
                for t in range(periods):
                    series[i, t] = fees[z, i] - series[i, t]
        for t in range(periods):
            shift_in_cell(pool, support[z, t], weights[z, t], series[:, t], stiffness[z])
        for i in range(len(offered)):
            if offered[i]:
                series[i] = 0.0
        for t in range(periods):
            add_sales(pool, demand[z, t], support[z, t], weights[z, t], series[:, t])
        for i in range(len(offered)):
            if offered[i]:
                _move(trips, z, i, series[i], moved, series[-1])
