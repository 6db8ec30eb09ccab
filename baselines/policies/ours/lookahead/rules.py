"""Turns displacement costs into net fees, with a few knobs for what the cost table leaves out."""

import copy
from typing import Any, NamedTuple, Self

import numpy as np

from baselines.bounds import LPSolution
from baselines.policies.core import (
    PricedPolicy,
    Projection,
    StockValues,
    for_customer,
    start_period,
)
from rental_env.engine import View, ring_size
from rental_env.problem import Instance
from rental_env.support import Floats, Ints, compiled


class Knob(NamedTuple):
    start: float
    step: float  # of the search


class Rule(PricedPolicy):
    """Greedy at fees less the table's cost, which is read at a possibly fractional stock."""

    observation = "ledger"
    KNOBS: dict[str, Knob]

    def __init__(self, instance: Instance, lp: LPSolution, values: StockValues) -> None:
        super().__init__(instance)
        self._first, self._projection = values.first, Projection(instance)
        self._table, self._unit = values.costs, np.float64(values.fluid.unit)
        self.knobs = {name: knob.start for name, knob in self.KNOBS.items()}

    def turned(self, knobs: dict[str, float]) -> Self:
        twin = copy.copy(self)
        twin.knobs = self.knobs | knobs
        return twin

    def costs(self, types: Ints, periods: Ints, units_out: Floats) -> Floats:
        costs = np.empty(units_out.shape)
        _interpolate(self._table, self._first, types, periods, units_out, costs)
        return costs * self._unit


class StockRule(Rule):
    """Without advance booking. `calibrate` must run before any knob but `scale` is turned."""

    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.08),
        "returns": Knob(0.0, 1.0),  # weight of the rentals due back sooner or later than usual
        "substitutes": Knob(0.0, 0.4),  # of the scarcity of products that the same types rent
        "own": Knob(0.0, 0.2),  # of the product's own scarcity, beyond the table's
    }

    def __init__(self, instance: Instance, lp: LPSolution, values: StockValues) -> None:
        super().__init__(instance, lp, values)
        sales = lp.sales.sum(axis=1) + 1e-12 * lp.plan.fluid.active
        overlap = (sales / np.maximum(sales.sum(axis=1, keepdims=True), 1e-300)).T @ sales
        np.fill_diagonal(overlap, 0)
        self._overlap = overlap / np.maximum(sales.sum(axis=0), 1e-300)
        self._returning = lp.plan.fluid.returns.any()
        renting = sales * lp.plan.fluid.returns
        typical = np.average(instance.mean_durations, weights=renting) if self._returning else 1
        self._lag = np.array([max(round(typical / 8), 1)])
        self.usual_costs = lp.costs
        self._usual_out = np.zeros((2, instance.horizon, len(instance.products)))

    def calibrate(self, view: View, usual_costs: Floats) -> None:
        """Learn what is usual in this period from a batch of episodes."""
        t, out = view.period[0], self.instance.capacity - view.stock
        costs = self._table[:, t, self._first[:-1] + out] * self._unit
        # To the other products, one that is out is as good as one whose cost is above its fee.
        costs = np.where(view.stock > 0, costs, np.maximum(costs, self.instance.fees[:, None]))
        usual_costs[:, t] = costs.mean(axis=1)
        later = self._projection.units_out(view, self._lag)[..., 0]
        slope = ((out - out.mean(axis=0)) * later).mean(axis=0) / (out.var(axis=0) + 1e-9)
        self._usual_out[:, t] = later.mean(axis=0) - slope * out.mean(axis=0), slope

    def net_fees(self, view: View) -> Floats:
        knobs, out = self.knobs, (self.instance.capacity - view.stock).astype(float)
        if knobs["returns"] and self._returning:
            level, slope = self._usual_out.take(view.period, axis=1, mode="clip")
            later = self._projection.units_out(view, self._lag)[..., 0]
            out += knobs["returns"] * (later - level - slope * out)
        costs = self.costs(view.customer, view.period, out)
        if knobs["substitutes"] or knobs["own"]:
            mix = knobs["substitutes"] * self._overlap + knobs["own"] * np.eye(len(self._overlap))
            costs += (costs - for_customer(self.usual_costs, view)) @ mix
        return self.fees(view) - knobs["scale"] * costs


class BookingRule(Rule):
    """With advance booking: reads the table at the stock expected at check-in."""

    handles_booking = True
    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.15),
        "pending": Knob(0.7, 0.3),  # weight of bookings that will come later but check in earlier
        "ahead": Knob(0.7, 0.4),  # of bookings already taken that check in during the stay
        "margin": Knob(0.0, 0.4),  # units that must be free beyond the one asked for
    }

    def __init__(self, instance: Instance, lp: LPSolution, values: StockValues) -> None:
        super().__init__(instance, lp, values)
        ring, comes = ring_size(instance), lp.plan.fluid.active.any(axis=1)
        longest = max((len(instance.leads[z].pmf) for z in np.flatnonzero(comes)), default=1)
        ring = max(ring, longest)
        self._lags = np.unique(np.append(0, np.geomspace(1, longest, 6).round())).astype(np.int64)
        curves = np.array([duration.survival(ring + 1) for duration in instance.durations])
        survival = curves[instance.duration_index]
        self._survival = survival[:, :, self._lags]
        rates, self._pending = lp.sales.mean(axis=1), np.zeros((ring, len(instance.products)))
        for z, i in np.argwhere(rates > 0):
            sooner = 1 - instance.leads[z].survival(ring)  # P(lead < k)
            self._pending[:, i] += rates[z, i] * np.convolve(sooner, survival[z, i])[:ring]

    def net_fees(self, view: View) -> Floats:
        assert view.lead is not None and view.desk is not None
        knobs, capacity = self.knobs, self.instance.capacity
        known, at_desk = self._projection.units_out(view, self._lags), view.desk[:, None] >= 0
        known -= at_desk[..., None] * self._survival[view.customer]  # the guest's own booking
        first = np.where(at_desk, capacity - view.stock, known[..., 0])
        rise = ((known - first[..., None]) * self._survival[view.customer]).max(axis=2).clip(0)
        first = first + knobs["pending"] * self._pending[view.lead]
        costs = self.costs(view.customer, start_period(view), first + knobs["ahead"] * rise)
        # A booking that finds no unit earns nothing and displaces nothing.
        doubt = np.minimum(view.lead[:, None], 1)
        chance = ((capacity - first - knobs["margin"] * doubt + doubt / 2) / (1 + doubt)).clip(0, 1)
        return chance * (self.fees(view) - knobs["scale"] * costs)


@compiled
def _interpolate(
    table: Floats, first: Ints, types: Ints, periods: Any, units_out: Floats, costs: Floats
) -> None:
    """Linear between states, and continued in a straight line beyond the last unit."""
    for b in range(len(types)):
        z, t = max(types[b], 0), min(periods[b], table.shape[1] - 1)
        for i in range(units_out.shape[1]):
            units = first[i + 1] - first[i] - 1
            out = min(max(units_out[b, i], 0.0), units + 1.0)
            low = min(int(out), max(units - 2, 0))
            here, more = table[z, t, first[i] + low], table[z, t, first[i] + low + 1]
            costs[b, i] = here + (more - here) * (out - low)
