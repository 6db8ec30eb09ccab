"""One small DP for each station, for what one more unit there is worth.

Its state is x, the units on hand, and v(x) is the worth of one more. Customers who leave from it
gain G(v), and trips that end at it gain H(v): see `gains`. Both are convex, and their slopes are
the rates at which units leave and arrive. One step back in time is then

    v(x) = v'(x) + G(v'(x)) - G(v'(x - 1)) + H(v'(x + 1)) - H(v'(x)),

with no G(v'(-1)) at x = 0. A unit that arrives later is worth the mean of v at the stock by then,
which those rates move up and down.

The DP takes arrivals to be random. A policy knows what is on its way, and so reads the table at the
stock plus a share of how much more that is than usual.
"""

from typing import Any

import numpy as np

from baselines.bounds import Outline, trip_lengths
from baselines.common import NotApplicable, require_memory, tracked
from baselines.policies.cited.by_station.gains import (
    Problem,
    Samples,
    Scratch,
    add_arrivals,
    add_departures,
    correct_round_trips,
)
from baselines.policies.cited.by_station.table import StationTable, Trips, look_up, value_at
from baselines.policies.cited.by_station.trips import on_the_way
from baselines.policies.cited.shifts import POINTS, gain_at, shifts, slope_at
from baselines.policies.core import MOST_COSTS
from rental_env.engine import View, forecast_windows, tables_of
from rental_env.support import Floats, Ints, compiled, offsets

_MOST_LAGS = 16
_SMALL_TABLE = 20_000_000  # entries
_EVENTS_A_STEP = 0.25  # of a DP, unless a period has more
_SPARE_STATES = 8  # above the plan's highest stock
_DEVIATIONS = 2  # further states, as a multiple of the root of the trips
_SHARES = (
    0.5,
    0.9,
)  # of the `surprise`, for a unit that leaves and for one that arrives
_CONTROL = 0.5  # of a change in a station's value, that the trips towards it respond to
_NEAR = 8  # points of the grid either side of 0, between which a slope is the usual rate


class StationValues:
    """Each DP takes the other stations to be at the LP's values, and never empty.

    A unit that comes back to the station that it left is worth what that station's own DP says.

    Or else `seen` has earlier values, and samples of the fleet under them. Each DP then takes the
    other stations as they are there.
    """

    def __init__(
        self, outline: Outline, seen: "tuple[StationValues, Samples] | None" = None
    ) -> None:
        fluid = self.fluid = outline.fluid
        instance = fluid.instance
        _, blocks, n = fluid.shape
        self._trips = _trips(outline)
        planned = np.ascontiguousarray(instance.capacity - fluid.occupancy(outline.sales))
        self._table = _empty_table(outline, planned)
        paid = np.abs(self._trips.fees[fluid.active])
        fee = float(np.average(paid, weights=fluid.interest()[fluid.active])) if paid.any() else 1.0
        demand = instance.demand
        one_at_each = fluid.usage.load(fluid.active * 1.0).max(axis=1) <= 1
        singly = demand.sells_singly(fluid.active) & one_at_each & fluid.usage.single_units
        problem = Problem(
            demand.for_oracles, self._trips, fluid.demand, fee * shifts(), demand.attraction, singly
        )
        usual = np.zeros(outline.prices.shape)
        scratch = Scratch.empty(n, len(instance.capacity))
        if seen:  # arrivals were decided before the values that are being worked out
            earlier = seen[0]._table
            others = self._table
            samples = seen[1]
        else:
            earlier = others = _at_the_prices(outline)
            samples = Samples(*[np.full((blocks, 1, len(instance.capacity)), np.inf)] * 3)

        arriving = np.zeros((*usual.shape, POINTS))
        rates = np.zeros(usual.shape)
        for block in range(blocks):
            _mean_values(earlier, samples, block, usual[block])
        add_arrivals(problem, earlier, samples, usual, scratch, arriving, rates)
        arriving += rates[..., None] * problem.grid
        near = [POINTS // 2 - _NEAR, POINTS // 2 + _NEAR]
        rates = np.ptp(arriving[..., near], axis=2) / np.ptp(problem.grid[near])
        self._usual_on_the_way = _on_the_way(outline, rates)

        first, values = self._table
        rows = np.zeros((5, np.diff(first).max() + 1))
        grid = shifts()
        for block in tracked(reversed(range(1, blocks)), blocks):
            _mean_values(others, samples, block, usual[block])
            leaving = np.zeros(arriving.shape[1:])
            if not seen:
                fees = self._trips.fees.copy()
                correct_round_trips(self._trips, self._table, others, block, planned[block], fees)
                problem = problem._replace(trips=self._trips._replace(fees=fees))
            add_departures(problem, others, samples, block, usual[block], scratch, leaving)
            gains = leaving / fee, arriving[block] / fee, grid, usual[block], fee
            _step_back(*gains, fluid.stride, first, values[block], values[block - 1], rows)

    def surprise(self, view: View) -> Floats:
        """(batch, windows, resources): the units on their way, beyond the usual."""
        usual = self._usual_on_the_way.take(view.period // self.fluid.stride, axis=0, mode="clip")
        return on_the_way(self.fluid.instance, view) - usual

    def cost(self, view: View) -> Floats:
        """(batch, products)"""
        surprise = self.surprise(view)[:, -1]
        return self.cost_at(view, *(view.stock + share * surprise for share in _SHARES))

    def cost_at(self, view: View, leaving: Floats, arriving: Floats) -> Floats:
        """The same, at these stocks for a unit that leaves and for one that arrives."""
        costs = np.zeros((len(leaving), self.fluid.shape[2]))
        block = view.period // self.fluid.stride
        look_up(self._trips, self._table, block, view.customer, leaving, arriving, costs)
        return costs * self.fluid.unit


def _trips(outline: Outline) -> Trips:
    fluid = outline.fluid
    instance = outline.fluid.instance
    routes: Any = tables_of(instance)[0].routes
    lengths, returns = trip_lengths(instance)
    lag = np.where(fluid.active, (lengths - 1) / fluid.stride, -1.0)
    return Trips(fluid.usage.uses, routes, instance.fees * fluid.active / fluid.unit, lag, returns)


def _empty_table(outline: Outline, planned: Floats) -> StationTable:
    """`planned` is the LP's stock, by block and resource."""
    fluid = outline.fluid
    instance = outline.fluid.instance
    peak = planned.max(axis=0).clip(instance.capacity)
    trips = fluid.usage.load(outline.sales.sum(axis=(0, 1)))
    likely = np.ceil(np.round(peak + _DEVIATIONS * np.sqrt(trips), 6)) + _SPARE_STATES
    first = offsets(np.minimum(likely, instance.most_on_hand).astype(np.int64) + 1)
    size = fluid.shape[1] * int(first[-1])
    longest = trip_lengths(instance)[0][fluid.active].max(initial=1) / fluid.stride
    lags = 2 + int(min(longest, _MOST_LAGS, _SMALL_TABLE / size))
    if lags * size > MOST_COSTS:
        raise NotApplicable(
            f"its table of costs has a size of {lags * size:,}, above the limit of {MOST_COSTS:,}"
        )
    require_memory("its dynamic programs", 4 * lags * size + 16 * POINTS * outline.prices.size)
    return StationTable(first, np.zeros((fluid.shape[1], lags, first[-1]), np.float32))


def _at_the_prices(outline: Outline) -> StationTable:
    """The LP values a unit at the sum of all later prices, whatever the stock."""
    later = np.pad(outline.prices[::-1].cumsum(axis=0)[::-1] / outline.fluid.unit, [(0, 2), (0, 0)])
    values = np.stack([later[:-2], later[1:-1]], axis=1).astype(np.float32)
    return StationTable(offsets([1] * later.shape[1]), values)


def _on_the_way(outline: Outline, arrivals: Floats) -> Floats:
    """(blocks, windows, resources): those of each window's arrivals that have already set off."""
    fluid = outline.fluid
    instance = outline.fluid.instance
    windows = forecast_windows(instance)
    weights = outline.sales.sum(axis=1) + 1e-300
    begun = np.array([[x.survival(w).mean() for w in windows] for x in instance.durations])
    begun = np.einsum("zi,ziw->w", weights / weights.sum(), begun[instance.duration_index])
    edges = np.arange(len(arrivals) + 1)
    total = np.pad(arrivals.cumsum(axis=0), [(1, 0), (0, 0)])
    start = edges[:-1, None] + 0.5 + 0.5 / fluid.stride
    within = [
        np.interp(start + windows / fluid.stride, edges, x) - np.interp(start, edges, x)
        for x in total.T
    ]
    return np.dstack(within) * begun[:, None]


@compiled
def _mean_values(table: StationTable, samples: Samples, block: int, means: Floats) -> None:
    count = samples.leaving.shape[1]
    for r in range(len(means)):
        means[r] = 0.0
        for s in range(count):
            means[r] += value_at(table, block, 0.0, r, samples.leaving[block, s, r] - 0.5) / count


@compiled
def _step_back(
    leaving: Floats,
    arriving: Floats,
    grid: Floats,
    usual: Floats,
    fee: float,
    periods: int,
    first: Ints,
    after: Floats,
    before: Floats,
    rows: Floats,
) -> None:
    """Through one block, in equal steps. The gains and the grid are in usual fees."""
    value = rows[0]
    out_gain = rows[1]
    in_gain = rows[2]
    down = rows[3]
    up = rows[4]
    for r in range(len(usual)):
        start = first[r]
        states = first[r + 1] - first[r]
        events = slope_at(arriving[r], grid, grid[-1]) - slope_at(leaving[r], grid, grid[0])
        steps = max(min(int(events / _EVENTS_A_STEP) + 1, periods), int(events) + 1)
        for x in range(states):
            value[x] = after[0, start + x]
            for lag in range(1, len(after)):
                before[lag, start + x] = after[lag - 1, start + x]
        for _ in range(steps):
            for x in range(states):
                shift = (value[x] - usual[r]) / fee
                out_gain[x] = gain_at(leaving[r], grid, shift) * fee / steps
                in_gain[x] = gain_at(arriving[r], grid, _CONTROL * shift) * fee / steps / _CONTROL
                down[x + 1] = -slope_at(leaving[r], grid, shift) / steps
                up[x] = slope_at(arriving[r], grid, _CONTROL * shift) / steps
            down[0] = 0.0
            up[states - 1] = 0.0
            in_gain[states] = in_gain[states - 1]
            for x in range(states):
                value[x] += (
                    out_gain[x] - (out_gain[x - 1] if x else 0.0) + in_gain[x + 1] - in_gain[x]
                )
            for lag in range(1, len(after)):
                row = before[lag, start:]
                below = 0.0
                for x in range(states):
                    here = row[x]
                    above = row[min(x + 1, states - 1)]
                    row[x] = here + down[x] * (below - here) + up[x] * (above - here)
                    below = here
        for x in range(states):
            before[0, start + x] = value[x]
