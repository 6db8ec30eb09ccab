"""The table of a unit's values at each station, and the cost of a trip that follows from it."""

from typing import NamedTuple

from rental_env.problem import AMOUNT, RESOURCE, PackedRoutes
from rental_env.support import Floats, Ints, compiled, compiled_inline, compiled_inner, index


class Trips(NamedTuple):
    """What each type's rental of each product does. Money is in the LP's unit, time in blocks."""

    uses: Ints
    routes: PackedRoutes
    fees: Floats  # (types, products)
    lag: Floats  # (types, products): from the next period until the unit is back, or -1 if inactive
    returns: Floats  # (types, products): the chance that it ever is


class StationTable(NamedTuple):
    """`values[b, k, first[r] + x]` is the worth of a unit that reaches resource r.

    It does so k blocks after the end of block b, at which r has x units on hand.
    """

    first: Ints
    values: Floats


@compiled_inline
def value_at(table: StationTable, block: int, lag: float, r: int, stock: float) -> float:
    """Linear in the lag and the stock. A lag beyond the table's starts from a later block."""
    blocks, lags, _ = table.values.shape
    later = max(int(lag) + 2 - lags, 0)
    if block + later >= blocks:
        return 0.0
    k = int(lag) - later
    states = table.first[r + 1] - table.first[r]
    x = min(max(stock, 0.0), states - 1.0)
    low = index(table.first[r] + int(x))
    high = index(table.first[r] + min(int(x) + 1, states - 1))
    soon = table.values[index(block + later), index(k)]
    late = table.values[index(block + later), index(k + 1)]
    first = soon[low] + (soon[high] - soon[low]) * (x - int(x))
    second = late[low] + (late[high] - late[low]) * (x - int(x))
    return first + (second - first) * (lag - int(lag))


@compiled_inner
def trip_costs(
    trips: Trips,
    table: StationTable,
    block: int,
    z: int,
    leaving: Floats,
    arriving: Floats,
    costs: Floats,
) -> None:
    """Each unit's value where it leaves, less its value where and when it arrives.

    `leaving` and `arriving` are the stocks to take for each resource in those two roles.
    """
    routes = trips.routes
    last_route = -1
    last_lag = -1.0
    elsewhere = 0.0
    for i in range(len(costs)):
        costs[i] = 0.0
        lag = trips.lag[z, i]
        route = routes.of[z, i]
        if lag < 0:
            continue
        if route != last_route or lag != last_lag:
            last_route = route
            last_lag = lag
            elsewhere = 0.0
            for k in range(routes.start[route], routes.start[route + 1]):
                to = routes.to[k]
                elsewhere += routes.chance[k] * value_at(table, block, lag, to, arriving[to])
        costs[i] = -trips.returns[z, i] * elsewhere
        home = trips.returns[z, i] * routes.home[route]
        for k in range(trips.uses.shape[1]):
            r = trips.uses[i, k, RESOURCE]
            for unit in range(1, trips.uses[i, k, AMOUNT] + 1):
                costs[i] += value_at(table, block, 0.0, r, leaving[r] - unit)
                if home > 0:
                    costs[i] -= home * value_at(table, block, lag, r, arriving[r] - unit)


@compiled
def look_up(
    trips: Trips,
    table: StationTable,
    block: Ints,
    customer: Ints,
    leaving: Floats,
    arriving: Floats,
    costs: Floats,
) -> None:
    for b in range(len(customer)):
        if customer[b] >= 0:
            trip_costs(trips, table, block[b], customer[b], leaving[b], arriving[b], costs[b])
