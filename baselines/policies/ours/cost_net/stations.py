"""The features of a station on one-way trips, for the same shape of network.

    value = usual fee * need * network(features)
    cost  = base + the value where the unit leaves - its mean value where and when it arrives

`need` rises from 0 to 1 as the customers who will leave outnumber the units to serve them. As in
`network`, every feature is a ratio.
"""

from typing import NamedTuple

import numpy as np

from baselines.bounds import trip_lengths, usual_chances
from baselines.policies.ours.cost_net.network import TINY, excess, network, share
from rental_env.engine import tables_of
from rental_env.problem import AMOUNT, RESOURCE, Instance, PackedRoutes
from rental_env.support import Floats, Ints, compiled, compiled_inner, frozen, index

# If every customer were served: the units that leave, their fees, and the units sent towards it.
LEAVING, MONEY, SENT, DRIVERS = range(4)
_NEAR = 1.0  # a window, in usual trips, as are the next two
_MIDDLE = 3.0
_FAR = 8.0
_VALUE = 3.0  # so that the first weights already withhold and move some units
_UNLIKELY = 0.25  # of an even chance. Rarer destinations get the mean value of the others.


class StationOutlook(NamedTuple):
    """An instance as the features need it. Money is in units of the highest fee."""

    fee: float  # of a usual trip, as is the next
    length: float
    fair: float  # the fleet, for each station
    uses: Ints
    routes: PackedRoutes
    lengths: Floats  # (types, products), and 0 for a rental that cannot happen
    returns: Floats  # (types, products): the chance that the unit is back in time
    so_far: Floats  # (horizon + 1, resources + 1, 4): before each period. The last is for them all.

    @staticmethod
    def of(instance: Instance, unit: float) -> "StationOutlook":
        routes = instance.routes
        packed = tables_of(instance)[0].routes
        assert routes and packed
        matrix = instance.usage.matrix
        chances = usual_chances(instance) + 0.01 * instance.demand.attraction * instance.active
        rides = chances * ~instance.drivers[:, None]
        fees = instance.fees / unit
        each_type = zip(routes.of, chances, strict=True)
        by_route = [np.bincount(route, own, len(routes.home)) for route, own in each_type]
        ends = by_route @ routes.chances
        ends += chances * routes.home[routes.of] @ matrix
        drivers = instance.drivers[:, None]
        by_type = [rides @ matrix, rides * fees / matrix.sum(axis=1) @ matrix]
        by_type += [ends * ~drivers, ends * drivers]
        rates = np.tensordot(instance.arrival, np.dstack(by_type), 1)
        so_far = np.concatenate([rates, rates.sum(axis=1, keepdims=True)], axis=1).cumsum(axis=0)
        lengths, returns = trip_lengths(instance)
        weights = instance.arrival.sum(axis=0)[:, None] * rides + TINY
        arrays = lengths * instance.active, returns, np.pad(so_far, [(1, 0), (0, 0), (0, 0)])
        return StationOutlook(
            float(np.average(np.abs(fees), weights=weights)),
            float(np.average(lengths, weights=weights)),
            float(instance.capacity.sum() / max(instance.most_on_hand.astype(bool).sum(), 1)),
            instance.usage.uses,
            packed,
            *(frozen(x, np.float64) for x in arrays),
        )


@compiled
def add_trip_costs(
    outlook: StationOutlook,
    weights: Floats,
    period: Ints,
    customer: Ints,
    stock: Ints,
    coming: Floats,
    costs: Floats,
    scratch: Floats,
) -> None:
    """Add to each row's base `costs`. `coming` is the units on their way, by window."""
    routes = outlook.routes
    for b in range(len(period)):
        z = customer[b]
        net = weights[min(b, len(weights) - 1)]
        parked = 0.0
        for r in range(stock.shape[1]):
            parked += stock[b, r]
        seen = outlook, net, period[b], stock[b], coming[b], parked, scratch
        last_route = -1
        last_length = 0.0
        elsewhere = 0.0
        for i in range(len(outlook.uses) if z >= 0 else 0):
            length = outlook.lengths[z, i]
            route = routes.of[z, i]
            if length == 0 or stock[b, outlook.uses[i, 0, RESOURCE]] == 0:
                continue
            if route != last_route or length != last_length:
                last_route = route
                last_length = length
                total = 0.0
                likely = TINY
                first = routes.start[route]
                end = routes.start[route + 1]
                least = _UNLIKELY * (1 - routes.home[route]) / max(end - first, 1)
                for k in range(first, end):
                    if routes.chance[k] >= least:
                        total += routes.chance[k] * _value(*seen, routes.to[k], 0, length)
                        likely += routes.chance[k]
                elsewhere = total / likely * (1 - routes.home[route])
            back = elsewhere
            for k in range(outlook.uses.shape[1]):
                r = outlook.uses[i, k, RESOURCE]
                amount = outlook.uses[i, k, AMOUNT]
                if amount:
                    costs[b, i] += amount * _value(*seen, r, amount, 0.0)
                if amount and routes.home[route] > 0:
                    back += routes.home[route] * amount * _value(*seen, r, amount, length)
            costs[b, i] -= outlook.returns[z, i] * back


@compiled_inner
def _value(
    outlook: StationOutlook,
    weights: Floats,
    period: int,
    stock: Ints,
    coming: Floats,
    parked: float,
    scratch: Floats,
    r: int,
    taken: int,
    lag: float,
) -> float:
    """Of a unit at resource r, `lag` periods from now, once so many are `taken` from it."""
    so_far = outlook.so_far
    x = scratch[0]
    trip = outlook.length
    horizon = len(so_far) - 1
    start = period + 1 + lag
    if start >= horizon:
        return 0.0
    now = so_far[index(period + 1)]
    then = so_far[index(int(start))]
    near = so_far[index(min(int(start + _NEAR * trip), horizon))]
    middle = so_far[index(min(int(start + _MIDDLE * trip), horizon))]
    far = so_far[index(min(int(start + _FAR * trip), horizon))]
    here = max(stock[r] - taken, 0)
    soon = here + coming[1, r]
    later = here + coming[2, r]
    # Units sent in one window arrive in the next.
    wanted = middle[r, LEAVING] - now[r, LEAVING]
    sent = near[r, SENT] - now[r, SENT]
    far_wanted = far[r, LEAVING] - now[r, LEAVING]
    far_sent = far[r, SENT] - now[r, SENT]
    x[0] = 1 / (1 + (later if lag else here))
    x[1] = 1 / (1 + soon)
    x[2] = 1 / np.sqrt(1 + later)
    x[3] = excess(near[r, LEAVING] - now[r, LEAVING], later if lag else soon)
    x[4] = excess(wanted, later + sent)
    x[5] = excess(far_wanted, later + far_sent)
    x[6] = excess(wanted, later)
    x[7] = share(wanted + 0.1, middle[r, SENT] - now[r, SENT] + 0.1)
    x[8] = share(far_wanted + 0.1, far_sent + 0.1)
    paid = (far[r, MONEY] - then[r, MONEY]) / (far[r, LEAVING] - then[r, LEAVING] + TINY)
    x[9] = 2 * share(paid, outlook.fee) - 0.5
    x[10] = share(middle[-1, LEAVING] - now[-1, LEAVING], _MIDDLE * parked)
    x[11] = share(horizon - start, _MIDDLE * trip)
    x[12] = 1.0 if lag else 0.0
    x[13] = share(lag, trip)
    x[14] = share(later, outlook.fair)
    x[15] = share(middle[r, DRIVERS] - now[r, DRIVERS], max(wanted - sent, 0.0) + 1)
    x[16] = 1.0
    return _VALUE * outlook.fee * (x[4] + x[5] + x[6]) / 3 * network(weights, x, scratch[1])
