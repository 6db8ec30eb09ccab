"""From expected rentals to expected occupancy, and from capacity prices to the cost of a rental.

Both are convolutions with a survival curve. They run as recurrences, in time linear in the
horizon, because a duration's pmf is `taps[k] + decay * pmf[k - 1]` with few non-zero taps.
"""

from typing import Any, NamedTuple

import numpy as np

from rental_env.problem import Instance, table_length
from rental_env.support import (
    POLL_WORK,
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    frozen,
    offsets,
    poll,
)

_NOTHING_OUT = 1e-6  # units


class Taps(NamedTuple):
    """Duration `d` owns entries `start[d]:start[d + 1]`, by rising lag."""

    curve: Ints  # (types, products): a duration, or -1 if this type never rents this product
    start: Ints
    lag: Ints
    weight: Floats
    decay: Floats  # (durations,)


class FluidModel:
    """Arrays over type, period and product have their axes in that order.

    `possible` marks the products that each type could rent. `active` leaves out the types that
    never come and the fees of 0 as well. Only those pairs can play a part, so every scale and
    every choice of method is taken from them alone.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.usage = instance, instance.usage
        self.demand = frozen(_starts(instance), np.float64)  # (types, horizon)
        self.possible: Bools = (instance.demand.attraction > 0) & (instance.most_out > 0)
        self.active: Bools = instance.active & (self.demand.sum(axis=1) > 0)[:, None]
        self.unit = float(instance.fees[self.active].max(initial=0)) or 1.0  # of money
        lags, weights = [], []
        for duration in instance.durations:
            pmf = -np.diff(duration.survival(table_length(duration, instance.horizon)), prepend=1)
            taps = pmf - duration.decay() * np.append(0, pmf[:-1])
            lags.append(np.flatnonzero(np.abs(taps) > 1e-15))
            weights.append(taps[lags[-1]])
        self.taps = Taps(
            frozen(np.where(self.possible, instance.duration_index, -1), np.int64),
            offsets([len(lag) for lag in lags]),
            frozen(np.concatenate(lags), np.int64),
            frozen(np.concatenate(weights), np.float64),
            frozen([duration.decay() for duration in instance.durations], np.float64),
        )
        comes_back = np.array([len(lag) > 0 and lag[0] < instance.horizon for lag in lags])
        self.returns: Bools = (comes_back[instance.duration_index] & self.active).any(axis=0)
        self.resource_returns: Bools = self.usage.touched(self.returns)
        self.shape = (len(instance.types), instance.horizon, len(instance.products))

    @property
    def active_shape(self) -> tuple[int, int, int]:
        """`shape`, counting only the types and products that play a part."""
        return int(self.active.any(axis=1).sum()), self.shape[1], int(self.active.any(axis=0).sum())

    def interest(self) -> Floats:
        """(types, products): weights for a mean over the rentals that may happen. None is 0."""
        expected = self.demand.sum(axis=1)[:, None] * self.instance.demand.attraction
        return expected * self.active + 1e-300

    def occupancy(self, sales: Floats) -> Floats:
        """(horizon, resources): units out after each period, given the expected rentals."""
        out = np.zeros(self.shape[:0:-1])
        _occupancy(self.taps, sales, out, np.empty((2, self.shape[1])))
        return self.usage.load(out.T)

    def costs(self, prices: Floats, out: Floats | None = None) -> Floats:
        """What a rental expects to pay in capacity prices, which are (horizon, resources)."""
        return self._expected_charge(self.usage.cost(prices), out)

    def costs_by_use(self, prices: Floats) -> Floats:
        """The same with a last axis for each of the product's uses."""
        uses = zip(*self.usage.uses.T, strict=True)
        charges = [self._expected_charge(prices[:, resource] * amount) for resource, amount in uses]
        return np.stack(charges, axis=3) if len(charges) > 1 else charges[0][..., None]

    def _expected_charge(self, rates: Floats, out: Floats | None = None) -> Floats:
        out = np.zeros(self.shape) if out is None else out
        backwards = np.ascontiguousarray(rates[::-1].T).copy()
        _costs(self.taps, backwards, out, np.empty(self.shape[1]))
        return out

    def mean_by_resource(self, values: Floats) -> Floats:
        """The mean of (types, products) values over the rentals that may use each resource."""
        interest = self.interest()
        total, weight = (self.usage.load(x.sum(axis=0)) for x in (values * interest, interest))
        return np.divide(total, weight, out=np.ones(len(total)), where=weight > 0)

    def return_rates(self, sales: Floats) -> Floats:
        """(horizon, resources): the share of the units out that are back in the next period."""
        out = self.occupancy(sales)
        back = out[:-1] - out[1:] + self.usage.load(sales.sum(axis=0))[1:]
        # Where the plan has nothing out, assume the rate that the mean duration implies.
        rates = np.tile(1 / self.mean_by_resource(self.instance.mean_durations), (len(out), 1))
        np.divide(back, out[:-1], out=rates[:-1], where=out[:-1] > _NOTHING_OUT)
        return rates.clip(0, 1) * self.resource_returns


def _starts(instance: Instance) -> Floats:
    """The expected number of customers of each type whose rental would start in each period.

    With advance booking, fees and durations do not depend on the lead time, so the booking LP is
    the plain one on these rates. They may sum to more than 1.
    """
    if not instance.has_lead:
        return instance.arrival.T
    horizon = instance.horizon
    pairs = zip(instance.arrival.T, instance.leads, strict=True)
    return np.array([np.convolve(rate, lead.pmf[:horizon])[:horizon] for rate, lead in pairs])


@compiled
def _convolve(taps: Taps, curve: Any, inflow: Floats, out: Floats) -> None:
    """out[t] = the sum over k of survival[k] * inflow[t - k]."""
    for t in range(len(out)):
        out[t] = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        if (k + 1) % (POLL_WORK // len(out) + 1) == 0:
            poll()
        later, weight = out[taps.lag[k] :], taps.weight[k]
        for t in range(len(later)):
            later[t] += weight * inflow[t]
    held = back = 0.0
    decay = taps.decay[curve]
    for t in range(len(out)):
        back = decay * back + out[t]
        held += inflow[t] - back
        out[t] = held


@compiled
def _occupancy(taps: Taps, sales: Floats, out: Floats, scratch: Floats) -> None:
    types, horizon, products = sales.shape
    for z in range(types):
        for i in range(products):
            if taps.curve[z, i] >= 0:
                for t in range(horizon):
                    scratch[0, t] = sales[z, t, i]
                _convolve(taps, taps.curve[z, i], scratch[0], scratch[1])
                for t in range(horizon):
                    out[i, t] += scratch[1, t]


@compiled
def _costs(taps: Taps, backwards: Floats, out: Floats, scratch: Floats) -> None:
    types, horizon, products = out.shape
    for z in range(types):
        for i in range(products):
            if taps.curve[z, i] >= 0:
                _convolve(taps, taps.curve[z, i], backwards[i], scratch)
                for t in range(horizon):
                    out[z, t, i] = scratch[horizon - 1 - t]


@compiled_inline
def _tap_sum(taps: Taps, curve: Any, series: Floats, t: Any, direction: Any) -> float:
    total = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        other = t + direction * taps.lag[k]
        if not 0 <= other < len(series):
            break
        total += taps.weight[k] * series[other]
    return total


@compiled
def advance(taps: Taps, series: Floats, t: Any, direction: Any, weighted: Floats) -> None:
    """Move `weighted` on to period `t`, one period at a time.

    `weighted[z, i]` is the sum over d of pmf[d] * series[z, t + direction * d, i]. A `series`
    whose first axis has length 1 serves all types.
    """
    for z in range(weighted.shape[0]):
        for i in range(weighted.shape[1]):
            curve = taps.curve[z, i]
            if curve >= 0:
                column = series[min(z, len(series) - 1), :, i]
                weighted[z, i] *= taps.decay[curve]
                weighted[z, i] += _tap_sum(taps, curve, column, t, direction)
