"""What one block's customers would earn, as a function of one station's value of a unit.

The other stations are as in some samples of the whole fleet, and the gains are means over those.
"""

from typing import NamedTuple

import numpy as np

from baselines.policies.cited.by_station.table import StationTable, Trips, trip_costs, value_at
from baselines.policies.cited.shifts import POINTS
from rental_env.problem import AMOUNT, RESOURCE, PackedChoice, Responses, respond
from rental_env.support import Bools, Floats, Ints, compiled, compiled_inner, poll

_MAIN = 0.5  # the chance from which a destination has a say in whether a trip is taken
_NEVER = -1e9  # the net fee of a product that is out


class Samples(NamedTuple):
    """Each is (blocks, samples, resources). The last two are as `trip_costs` takes them."""

    stock: Floats
    leaving: Floats
    arriving: Floats


class Problem(NamedTuple):
    choice: PackedChoice
    trips: Trips
    demand: Floats  # (types, blocks)
    grid: Floats  # the shifts, in money
    attraction: Floats  # (types, products)
    singly: Bools  # (types,): whether `_add_single_departures` applies, which spares the oracle


class Scratch(NamedTuple):
    responses: Responses
    net: Floats  # (products,), as are the next two
    base: Floats
    column: Ints
    costs: Floats  # (1, POINTS + 1): the last is for doing without
    left: Bools  # (resources,): those that a type's trips leave

    @staticmethod
    def empty(products: int, resources: int) -> "Scratch":
        by_product = np.zeros(products), np.zeros(products), np.zeros(products, np.int64)
        costs = np.full((1, POINTS + 1), np.inf)
        responses = Responses.empty(POINTS + 1, products)
        return Scratch(responses, *by_product, costs, np.zeros(resources, bool))


@compiled
def add_departures(
    problem: Problem,
    table: StationTable,
    samples: Samples,
    block: int,
    usual: Floats,
    scratch: Scratch,
    gains: Floats,
) -> None:
    """gains[r, k]: beyond what r earns when it is empty, if a unit costs usual[r] + grid[k]."""
    count = samples.stock.shape[1]
    poll()
    for s in range(count):
        stock = samples.stock[block, s]
        leaving = samples.leaving[block, s]
        for z in range(len(problem.demand)):
            if problem.demand[z, block] == 0:
                continue
            _net_fees(problem.trips, table, samples, block, s, z, scratch.net)
            weight = problem.demand[z, block] / count
            seen = problem, table, block, z, weight, stock, leaving, usual, scratch, gains
            if problem.singly[z]:
                _add_single_departures(*seen)
            else:
                _add_any_departures(*seen)


@compiled_inner
def _add_any_departures(
    problem: Problem,
    table: StationTable,
    block: int,
    z: int,
    weight: float,
    stock: Floats,
    leaving: Floats,
    usual: Floats,
    scratch: Scratch,
    gains: Floats,
) -> None:
    uses = problem.trips.uses
    scratch.left[:] = False
    for i in range(len(uses)):
        for k in range(uses.shape[1] if problem.trips.lag[z, i] >= 0 else 0):
            scratch.left[uses[i, k, RESOURCE]] |= uses[i, k, AMOUNT] > 0
    for r in range(len(usual)):
        if not scratch.left[r]:
            continue
        own = value_at(table, block, 0.0, r, leaving[r] - 1)
        for i in range(len(uses)):
            scratch.column[i] = -1
            for k in range(uses.shape[1] if problem.trips.lag[z, i] >= 0 else 0):
                if uses[i, k, RESOURCE] == r and uses[i, k, AMOUNT]:
                    scratch.column[i] = 0
            net = scratch.net[i] + (own - usual[r]) * (scratch.column[i] == 0)
            scratch.base[i] = net if _on_hand(uses, stock, i, r) else _NEVER
        _add_gains(problem, z, 1.0, weight, scratch, gains[r])


@compiled_inner
def _add_single_departures(
    problem: Problem,
    table: StationTable,
    block: int,
    z: int,
    weight: float,
    stock: Floats,
    leaving: Floats,
    usual: Floats,
    scratch: Scratch,
    gains: Floats,
) -> None:
    """For a type that is offered one product, and has at most one at each station.

    A station then gains what its product earns beyond the best of the others.
    """
    uses = problem.trips.uses
    best = second = 0.0
    for i in range(len(uses)):
        on_hand = problem.trips.lag[z, i] >= 0 and _on_hand(uses, stock, i, -1)
        scratch.base[i] = problem.attraction[z, i] * scratch.net[i] if on_hand else 0.0
        second = max(second, min(best, scratch.base[i]))
        best = max(best, scratch.base[i])
    for i in range(len(uses)):
        if problem.trips.lag[z, i] >= 0:
            r = uses[i, 0, RESOURCE]
            rival = second if scratch.base[i] == best else best
            net = scratch.net[i] + value_at(table, block, 0.0, r, leaving[r] - 1) - usual[r]
            chance = problem.attraction[z, i]
            own = gains[r]
            for k in range(POINTS):
                own[k] += weight * max(chance * (net - problem.grid[k]) - rival, 0.0)


@compiled
def correct_round_trips(
    trips: Trips, own: StationTable, assumed: StationTable, block: int, stock: Floats, fees: Floats
) -> None:
    """Add to `fees` what a unit that comes home is worth by `own` values, less by `assumed` ones.

    The LP's values take a unit to be rented again at once. With those, every round trip would seem
    to cost its whole fee.
    """
    routes = trips.routes
    for z in range(len(fees)):
        for i in range(len(trips.uses)):
            lag = trips.lag[z, i]
            route = routes.of[z, i]
            for use in range(trips.uses.shape[1] if lag >= 0 else 0):
                r = trips.uses[i, use, RESOURCE]
                home = routes.home[route]
                for k in range(routes.start[route], routes.start[route + 1]):
                    if routes.to[k] == r:
                        home += routes.chance[k]
                units = home * trips.returns[z, i] * trips.uses[i, use, AMOUNT]
                worth = value_at(own, block, lag, r, stock[r])
                fees[z, i] += units * (worth - value_at(assumed, block, lag, r, stock[r]))


@compiled
def add_arrivals(
    problem: Problem,
    table: StationTable,
    samples: Samples,
    usual: Floats,
    scratch: Scratch,
    gains: Floats,
    rates: Floats,
) -> None:
    """Both results are by the block of arrival and the resource.

    `gains` is from the trips that mostly end there, if a unit is worth usual + grid[k]. `rates`
    counts the units that other trips bring, whatever they are worth.
    """
    trips = problem.trips
    blocks, count, _ = samples.stock.shape
    for block in range(blocks):
        poll()
        for s in range(count):
            for z in range(len(problem.demand)):
                weight = problem.demand[z, block] / count
                net = scratch.net
                if weight == 0:
                    continue
                _net_fees(trips, table, samples, block, s, z, net)
                for i in range(len(net)):
                    if not _on_hand(trips.uses, samples.stock[block, s], i, -1):
                        net[i] = _NEVER
                main, chance, lag = _main_destination(trips, z, net)
                _add_rates(problem, block, z, weight, main, chance, scratch, rates)
                when = block + 1 + int(lag + 0.5)
                if main < 0 or when >= blocks:
                    continue
                stock = samples.arriving[block, s, main]
                for i in range(len(net)):
                    scratch.base[i] = net[i]
                    if scratch.column[i] == 0:
                        own = value_at(table, block, trips.lag[z, i], main, stock)
                        scratch.base[i] += chance * trips.returns[z, i] * (usual[when, main] - own)
                _add_gains(problem, z, -chance, weight, scratch, gains[when, main])


@compiled_inner
def _main_destination(trips: Trips, z: int, net: Floats) -> tuple[int, float, float]:
    """That of the best product which has one, with its chance and lag. Or else -1."""
    routes = trips.routes
    main = -1
    chance = 0.0
    lag = 0.0
    most = -np.inf
    for i in range(len(net)):
        route = routes.of[z, i]
        for k in range(routes.start[route], routes.start[route + 1]):
            if trips.lag[z, i] >= 0 and routes.chance[k] >= _MAIN and net[i] > most:
                main = routes.to[k]
                chance = routes.chance[k]
                lag = trips.lag[z, i]
                most = net[i]
    return main, chance, lag


@compiled_inner
def _add_rates(
    problem: Problem,
    block: int,
    z: int,
    weight: float,
    main: int,
    chance: float,
    scratch: Scratch,
    rates: Floats,
) -> None:
    """For all endings but the main one. Products that have that one are put in column 0."""
    trips = problem.trips
    routes = problem.trips.routes
    column = scratch.column
    column[:] = -1
    respond(problem.choice, z, scratch.net, column, scratch.costs, 0, 1, scratch.responses)
    for i in range(len(column)):
        if trips.lag[z, i] < 0:
            continue
        route = routes.of[z, i]
        when = block + 1 + int(trips.lag[z, i] + 0.5)
        back = weight * scratch.responses.chances[0, i] * trips.returns[z, i] * (when < len(rates))
        for k in range(routes.start[route], routes.start[route + 1]):
            if routes.to[k] == main and routes.chance[k] == chance:
                column[i] = 0
            elif back > 0:
                rates[when, routes.to[k]] += back * routes.chance[k]
        for k in range(trips.uses.shape[1] if back > 0 else 0):
            units = routes.home[route] * trips.uses[i, k, AMOUNT]
            rates[when, trips.uses[i, k, RESOURCE]] += back * units


@compiled_inner
def _net_fees(
    trips: Trips, table: StationTable, samples: Samples, block: int, s: int, z: int, net: Floats
) -> None:
    trip_costs(trips, table, block, z, samples.leaving[block, s], samples.arriving[block, s], net)
    for i in range(len(net)):
        net[i] = trips.fees[z, i] - net[i]


@compiled_inner
def _on_hand(uses: Ints, stock: Floats, i: int, granted: int) -> bool:
    enough = True
    for k in range(uses.shape[1]):
        r = uses[i, k, RESOURCE]
        enough &= r == granted or stock[r] >= uses[i, k, AMOUNT]
    return enough


@compiled_inner
def _add_gains(
    problem: Problem, z: int, factor: float, weight: float, scratch: Scratch, gains: Floats
) -> None:
    """The products of column 0 cost `factor` times each shift."""
    for k in range(POINTS):
        scratch.costs[0, k] = factor * problem.grid[k]
    column = scratch.column
    responses = scratch.responses
    respond(problem.choice, z, scratch.base, column, scratch.costs, 0, POINTS + 1, responses)
    for k in range(POINTS):
        gains[k] += weight * (responses.earned[k] - responses.earned[POINTS])
