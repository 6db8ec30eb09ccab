"""From expected rentals to expected occupancy, and from capacity prices to the cost of a rental.

Both are convolutions with a survival curve.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from baselines.bounds.lp.blocks import displacing, held, summed, usual_stride
from baselines.bounds.lp.convolution import Convolution, Taps
from baselines.bounds.lp.held import held_load
from baselines.bounds.lp.relocation import Relocation
from baselines.common import shared
from rental_env.problem import (
    BOOKING,
    DATED,
    ONE_WAY,
    WALK_IN,
    ByKind,
    Duration,
    Instance,
    Routes,
    Table,
)
from rental_env.support import (
    Bools,
    Floats,
    Ints,
    frozen,
    limits,
    portable,
    read_only,
)

_NOTHING_OUT = 1e-6  # units


class FluidModel:
    """Arrays over type, period and product have their axes in that order.

    A period here is a block of `stride` of the instance's own.

    With a calendar, a period is a check-in day, and a type is one of the instance's with a number
    of nights: see `stay_type`. Later nights need no rows, since units only come back by then.

    `possible` marks the products that each type could rent. `active` leaves out the types that
    never come as well, and the rentals that neither pay nor move a unit. Only the rest can play a
    part, so every scale and every choice of method is taken from them alone.
    """

    def __init__(self, instance: Instance, stride: int = 1) -> None:
        self.instance = instance
        self.usage = instance.usage
        self.stride = stride
        rentals = _RENTALS.of(instance)(instance)
        self.owner, self.fees = rentals.owner, rentals.fees
        self._durations = rentals.durations
        self.duration_index = rentals.duration_index
        self.horizon = rentals.starts.shape[1]
        self.demand = frozen(summed(rentals.starts, stride, 1), np.float64)  # (types, periods)
        self.shape = (*self.demand.shape, len(instance.products))
        self.possible: Bools = ((instance.demand.attraction > 0) & (instance.most_out > 0))[
            self.owner
        ]
        self.active: Bools = instance.active[self.owner] & (self.demand.sum(axis=1) > 0)[:, None]
        self.unit = (
            float(np.abs(self.fees).max(axis=1)[self.active].max(initial=0)) or 1.0
        )  # of money
        self.lengths = np.maximum(rentals.lengths / stride, 1)
        self.curves = [held(duration, self.horizon, stride) for duration in self._durations]
        self.taps = self._taps(self.curves)
        self._convolution = Convolution(self.curves, self.taps, self.shape[1])
        comes_back = np.array([curve[: self.shape[1]][-1] < 1 - 1e-15 for curve in self.curves])
        self.returns: Bools = (comes_back[self.duration_index] & self.active).any(axis=0)
        self.resource_returns: Bools = self.usage.touched(self.returns)
        self.relocation = None
        if routes := rentals.routes:
            self.relocation = Relocation(instance, self.taps, self.shape[1])
            self.resource_returns |= routes.stations
        self.held = held_load(instance)  # by period, which is why its stride is 1
        if self.held is not None:
            self.resource_returns |= self.held.any(axis=0)

    def _taps(self, curves: list[Floats]) -> Taps:
        decays = [duration.decay() ** self.stride for duration in self._durations]
        return Taps.of(curves, decays, np.where(self.possible, self.duration_index, -1))

    @cached_property
    def displacing(self) -> list[Floats]:
        """Each duration's survival curve, for dynamic programs."""
        return [displacing(d, self.horizon, self.stride) for d in self._durations]

    @cached_property
    def displacing_taps(self) -> Taps:
        return self._taps(self.displacing)

    @property
    def active_shape(self) -> tuple[int, int, int]:
        """`shape`, counting only the types and products that play a part."""
        return int(self.active.any(axis=1).sum()), self.shape[1], int(self.active.any(axis=0).sum())

    def at_each_fee(self, values: Floats) -> Floats:
        """Values by type and period, summed over the periods unless the fees differ."""
        return values if self.fees.shape[1] > 1 else values.sum(axis=1)[:, None]

    def interest(self) -> Floats:
        """(types, products): weights for a mean over the rentals that may happen. None is 0."""
        expected = self.demand.sum(axis=1)[:, None] * self.instance.demand.attraction[self.owner]
        return expected * self.active + 1e-300

    def occupancy(self, sales: Floats) -> Floats:
        """(horizon, resources): the capacity less the stock after each period, at these rentals."""
        if self.relocation:
            lacking = self.relocation.lacking(read_only(sales))
        else:
            out = np.zeros(self.shape[:0:-1])
            self._convolution.forwards(sales, out)
            lacking = self.usage.load(out.T)
        return lacking if self.held is None else lacking + self.held

    def costs(self, prices: Floats, out: Floats | None = None) -> Floats:
        """What a rental expects to pay in capacity prices, which are (horizon, resources)."""
        out = np.zeros(self.shape) if out is None else out
        if self.relocation:
            return self.relocation.costs(self.relocation.worth(prices), out)
        return self._expected_charge(self.usage.cost(prices), out)

    def costs_by_use(self, prices: Floats) -> Floats:
        """The same with a last axis for each of the product's uses."""
        uses = zip(*self.usage.uses.T, strict=True)
        charges = [self._expected_charge(prices[:, resource] * amount) for resource, amount in uses]
        return np.stack(charges, axis=3) if len(charges) > 1 else charges[0][..., None]

    def _expected_charge(self, rates: Floats, out: Floats | None = None) -> Floats:
        out = np.zeros(self.shape) if out is None else out
        self._convolution.backwards(rates, out)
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
        rates = np.tile(1 / self.mean_by_resource(self.lengths), (len(out), 1))
        np.divide(back, out[:-1], out=rates[:-1], where=out[:-1] > _NOTHING_OUT)
        return rates.clip(0, 1) * self.resource_returns


@shared
def usual_fluid(instance: Instance) -> FluidModel:
    """On the clock that policies plan by."""
    return FluidModel(instance, usual_stride(instance))


class _Rentals(NamedTuple):
    """What the LP needs to know of its types."""

    owner: Ints  # (types,): the instance's type
    starts: Floats  # (types, periods): the expected customers
    fees: Floats  # (types, periods or 1, products)
    durations: Sequence[Duration]
    duration_index: Ints  # (types, products)
    lengths: Floats  # their means
    routes: Routes | None = None  # if units may end elsewhere


def _walk_ins(instance: Instance) -> _Rentals:
    return _Rentals(
        owner=np.arange(len(instance.types)),
        starts=instance.arrival.T,
        fees=instance.fees[:, None],
        durations=instance.durations,
        duration_index=instance.duration_index,
        lengths=instance.mean_durations,
    )


def _bookings(instance: Instance) -> _Rentals:
    """Fees and durations do not depend on the lead time. So the booking LP is the plain one, on the
    rates at which rentals would start. Those may sum to more than 1.
    """
    starts = [
        portable.convolve(rate, np.array(lead.pmf[: instance.horizon]))
        for rate, lead in zip(instance.arrival.T, instance.leads, strict=True)
    ]
    return _walk_ins(instance)._replace(starts=np.array(starts))


def _trips(instance: Instance) -> _Rentals:
    return _walk_ins(instance)._replace(routes=instance.routes)


def _stays(instance: Instance) -> _Rentals:
    """Walking a guest never pays, so the LP sells only to those who would not cancel."""
    stays, n = instance.stays, len(instance.products)
    assert stays
    limits.check_size(
        "days times types times nights times products", stays.days * stays.nights.size * n
    )
    owner, later_nights = np.divmod(np.arange(stays.nights.size), stays.longest_stay)
    starts = stays.firm_requests()[owner] * stays.nights.reshape(-1, 1)
    fees = instance.fees[owner, None] * stays.fee_factor.T[later_nights + 1, :, None]
    durations = [Table(pmf=(1.0,), periods=(k + 1,)) for k in range(stays.longest_stay)]
    which = later_nights[:, None].repeat(n, axis=1)
    return _Rentals(owner, starts, fees, durations, which, np.minimum(which + 1.0, stays.days))


def stay_type(instance: Instance, customer: Any, nights: Any) -> Any:
    """The LP's type for a customer of the instance who wants so many nights."""
    assert instance.stays
    return customer * instance.stays.longest_stay + nights - 1


_RENTALS = ByKind(
    "the LP", {WALK_IN: _walk_ins, BOOKING: _bookings, DATED: _stays, ONE_WAY: _trips}
)
