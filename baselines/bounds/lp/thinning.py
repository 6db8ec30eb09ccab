"""Follows a plan period by period, and makes fewer of its offers where the stock would run out.

Occupancy only falls between rentals, so it is enough to make room in each period as it comes. Each
product is *kept* in the share that its scarcest resource has room for, and each assortment in the
least share of the products that it sells.
"""

from typing import NamedTuple

import numpy as np

from baselines.bounds.lp.convolution import Taps, advance
from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.pool import Entries, add_sales, least_kept
from baselines.bounds.lp.relocation import Trips
from rental_env.problem import AMOUNT, RESOURCE
from rental_env.support import (
    POLL_WORK,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    index,
    poll,
)


class _Stock(NamedTuple):
    uses: Ints
    room: Floats  # (resources,), as is the next
    wanted: Floats
    reserve: Floats  # (periods or 1, resources)

    @staticmethod
    def of(fluid: FluidModel, reserve: Floats | None) -> "_Stock":
        room = fluid.instance.capacity.astype(float)
        reserve = np.zeros((1, len(room))) if reserve is None else np.ascontiguousarray(reserve)
        if fluid.held is not None:
            reserve = reserve + fluid.held
        return _Stock(fluid.usage.uses, room, np.zeros(len(room)), reserve)


def thin(
    fluid: FluidModel, pool: Entries, support: Ints, weights: Floats, reserve: Floats | None
) -> Floats:
    """Thin `weights` in place, where units come home. Returns the sales."""
    sales = np.zeros(fluid.shape)
    types, _, products = fluid.shape
    scratch = np.zeros((types, products)), np.empty(products)
    stock = _Stock.of(fluid, reserve)
    _thin(fluid.taps, stock, fluid.demand, pool, support, weights, sales, *scratch)
    return sales


class Followed(NamedTuple):
    """What is left of a plan of one-way trips."""

    kept: Floats  # (periods, products)
    rentals: Floats  # (types, 1, products)
    weights: Floats  # as they are in the last period of each of the plan's blocks


class _Offers(NamedTuple):
    """Those that a plan makes. Block b owns `start[b]:start[b + 1]`."""

    start: Ints
    type: Ints
    assortment: Ints
    weight: Floats
    thinned: Floats


class _OnTheWay(NamedTuple):
    """Rentals share a *stream* if they end in the same places, and their pmfs have one decay."""

    stream: Ints  # (types, products)
    route: Ints  # (streams,), as are the next three
    product: Ints  # to which the units that come home belong
    decay: Floats
    ending: Floats  # in this period
    due: Floats  # (a ring of periods, streams): the taps of the rentals so far
    to_start: Ints  # the sparse matrix from routes to resources, by rows
    to: Ints
    to_chance: Floats


def follow_trips(
    fluid: FluidModel,
    periods_a_block: int,
    pool: Entries,
    support: Ints,
    weights: Floats,
    sales: Floats | None = None,
) -> Followed:
    """Follow a plan whose blocks are so many of the periods of `fluid`. It fills any `sales`."""
    assert fluid.relocation
    types, periods, products = fluid.shape
    block, z, slot = np.nonzero(((weights > 0) & (support > 0)).swapaxes(0, 1))
    offers = _Offers(
        start=np.searchsorted(block, np.arange(weights.shape[1] + 1)),
        type=np.ascontiguousarray(z),
        assortment=support[z, block, slot],
        weight=weights[z, block, slot],
        thinned=np.zeros(len(z)),
    )
    followed = Followed(
        np.ones((periods, products)), np.zeros((types, 1, products)), weights.copy()
    )
    _follow_trips(
        fluid.relocation.trips,
        _Stock.of(fluid, None),
        fluid.demand,
        pool,
        offers,
        periods_a_block,
        _nothing_on_the_way(fluid),
        followed,
        np.zeros((0, 0, 0)) if sales is None else sales,
    )
    followed.weights[z, block, slot] = offers.thinned
    return followed


def _nothing_on_the_way(fluid: FluidModel) -> _OnTheWay:
    assert fluid.relocation
    taps, routes, home = fluid.relocation.trips
    z, i = np.nonzero(taps.curve >= 0)
    route = routes[z, i]
    decays, decay = np.unique(taps.decay[taps.curve[z, i]], return_inverse=True)
    product = i * (home[route] > 0)
    keys = (route * routes.shape[1] + product) * len(decays) + decay
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    stream = np.zeros(routes.shape, np.int64)
    stream[z, i] = numbers
    ring = min(taps.lag.max(initial=0), fluid.shape[1]) + 1
    to = fluid.relocation.destinations
    return _OnTheWay(
        stream=stream,
        route=route[first],
        product=product[first],
        decay=decays[decay[first]],
        ending=np.zeros(len(first)),
        due=np.zeros((ring, len(first))),
        to_start=to.indptr.astype(np.int64),
        to=to.indices.astype(np.int64),
        to_chance=to.data,
    )


@compiled
def _thin(
    taps: Taps,
    stock: _Stock,
    demand: Floats,
    pool: Entries,
    support: Ints,
    weights: Floats,
    sales: Floats,
    back: Floats,
    kept: Floats,
) -> None:
    types, horizon, products = sales.shape
    between_polls = POLL_WORK // (types * products + len(taps.lag)) + 1
    for t in range(horizon):
        if (t + 1) % between_polls == 0:
            poll()
        advance(taps, sales, t, -1, back)
        stock.wanted[:] = 0.0
        for z in range(types):
            add_sales(pool, demand[z, t], support[z, t], weights[z, t], sales[z, t])
            for i in range(products):
                _add_load(stock.uses, i, back[z, i], stock.room)
                _add_load(stock.uses, i, sales[z, t, i], stock.wanted)
        _keep(stock, t, kept)
        for z in range(types):
            for slot in range(support.shape[2]):
                weights[z, t, slot] *= least_kept(pool, support[z, t, slot], kept)
            sales[z, t] = 0.0
            add_sales(pool, demand[z, t], support[z, t], weights[z, t], sales[z, t])
            for i in range(products):
                _add_load(stock.uses, i, -sales[z, t, i], stock.room)


@compiled
def _follow_trips(
    trips: Trips,
    stock: _Stock,
    demand: Floats,
    pool: Entries,
    offers: _Offers,
    periods_a_block: int,
    on_the_way: _OnTheWay,
    followed: Followed,
    sales: Floats,
) -> None:
    between_polls = POLL_WORK // (len(demand) + len(on_the_way.to)) + 1
    for t in range(demand.shape[1]):
        if (t + 1) % between_polls == 0:
            poll()
        _arrive(trips, on_the_way, t, stock)
        first = offers.start[t // periods_a_block]
        end = offers.start[t // periods_a_block + 1]
        stock.wanted[:] = 0.0
        for offer in range(first, end):
            mass = demand[offers.type[offer], t] * offers.weight[offer]
            k = offers.assortment[offer]
            for entry in range(pool.start[k], pool.start[k + 1]):
                _add_load(stock.uses, pool.product[entry], mass * pool.chance[entry], stock.wanted)
        _keep(stock, t, followed.kept[t])
        for offer in range(first, end):
            z = offers.type[offer]
            k = offers.assortment[offer]
            offers.thinned[offer] = offers.weight[offer] * least_kept(pool, k, followed.kept[t])
            for entry in range(pool.start[k], pool.start[k + 1]):
                i = pool.product[entry]
                sold = demand[z, t] * offers.thinned[offer] * pool.chance[entry]
                followed.rentals[z, 0, i] += sold
                if sales.size:
                    sales[z, t, i] += sold
                _add_load(stock.uses, i, -sold, stock.room)
                _set_off(trips.taps, on_the_way, t, z, i, sold)


@compiled_inline
def _set_off(taps: Taps, on_the_way: _OnTheWay, t: int, z: int, i: int, rentals: float) -> None:
    curve = taps.curve[z, i]
    ring = len(on_the_way.due)
    for k in range(taps.start[curve], taps.start[curve + 1] if curve >= 0 else 0):
        if taps.lag[k] < ring:
            when = index(t + taps.lag[k]) % index(ring)
            on_the_way.due[when, index(on_the_way.stream[z, i])] += taps.weight[k] * rentals


@compiled_inner
def _arrive(trips: Trips, on_the_way: _OnTheWay, t: int, stock: _Stock) -> None:
    due = on_the_way.due[t % len(on_the_way.due)]
    room = stock.room
    for stream in range(len(due)):
        ending = on_the_way.decay[stream] * on_the_way.ending[stream] + due[stream]
        on_the_way.ending[stream] = ending
        due[stream] = 0.0
        route = on_the_way.route[stream]
        _add_load(stock.uses, on_the_way.product[stream], trips.home[route] * ending, room)
        for k in range(on_the_way.to_start[route], on_the_way.to_start[route + 1]):
            room[index(on_the_way.to[index(k)])] += on_the_way.to_chance[index(k)] * ending


@compiled_inner
def _keep(stock: _Stock, t: int, kept: Floats) -> None:
    reserve = stock.reserve[min(t, len(stock.reserve) - 1)]
    for i in range(len(kept)):
        kept[i] = 1.0
        for k in range(stock.uses.shape[1]):
            r = stock.uses[i, k, RESOURCE]
            free = max(stock.room[r] - reserve[r], 0.0)
            if stock.uses[i, k, AMOUNT] and stock.wanted[r] > free + 1e-13:
                kept[i] = min(kept[i], free / stock.wanted[r])


@compiled_inline
def _add_load(uses: Ints, i: int, rentals: float, units: Floats) -> None:
    for k in range(uses.shape[1]):
        units[index(uses[i, k, RESOURCE])] += uses[i, k, AMOUNT] * rentals
