"""How many units an observer should expect to be out in later periods."""

from typing import Any

import numpy as np

from baselines.policies.core.base import start_period
from rental_env.engine import View, tables_of
from rental_env.problem import (
    Instance,
    SurvivalCurves,
    place_of,
    still_out,
    still_out_table,
    survival,
)
from rental_env.support import Bools, Floats, Ints, compiled, index


class Projection:
    """Counts open rentals by their ages, and every booking as if it will be honoured.

    It is quickest at looking `usual` periods ahead.
    """

    def __init__(self, instance: Instance, usual: int = 0) -> None:
        self._instance = instance
        self._tables = tables_of(instance)[0]
        curves = self._tables.curves
        self._usual = usual, still_out_table(curves, np.full((len(curves.start) - 1, 1), usual))

    def units_out(self, view: View, lags: Ints) -> Floats:
        """(batch, resources, lags), counted from the start of the rental on offer."""
        tables = self._tables
        assert view.rental_start is not None and view.rental_type is not None
        periods = np.minimum(start_period(view)[:, None] + lags, tables.horizon - 1)
        out = np.zeros((len(periods), len(tables.uses), len(lags)))
        shared = (tables.curves, tables.duration, view.period, periods, out)
        _add_rentals(*shared, *self._usual, tables.slot_pool, view.rental_start, view.rental_type)
        if view.booking_lead is not None:
            bookings: Any = view.booking_lead, view.booking_product, view.booking_type
            _add_bookings(*shared, *bookings)
        return self._instance.usage.load(out.swapaxes(1, 2)).swapaxes(1, 2)

    def likely_on_hand(self, view: View) -> Bools:
        """Whether all that each product uses is expected to be free then, to within half a unit."""
        free = self._instance.capacity - self.units_out(view, np.zeros(1, np.int64))[..., 0]
        if view.desk is not None:  # a guest there is ahead of all the bookings just counted
            free = np.where(view.desk[:, None] >= 0, view.stock, free)
        return self._instance.usage.sellable(free + 0.5) >= 1


@compiled
def _add_rentals(
    curves: SurvivalCurves,
    duration: Ints,
    now: Ints,
    periods: Ints,
    out: Floats,
    usual: int,
    by_age: Floats,
    product: Ints,
    starts: Ints,
    types: Ints,
) -> None:
    for b in range(len(now)):
        for k in range(periods.shape[1]):
            # Each product's slots lie together, so its sum can stay in a register.
            i = 0
            total = 0.0
            ahead = periods[b, k] - now[b]
            for slot in range(len(product)):
                if product[slot] != i:
                    out[b, i, k] = total
                    i = product[slot]
                    total = 0.0
                if types[b, slot] >= 0:
                    curve = index(duration[index(types[b, slot]), index(i)])
                    age = now[b] - starts[b, slot]
                    if ahead == usual:
                        total += by_age[place_of(curves, curve, age), 0]
                    else:
                        total += still_out(curves, curve, age, ahead)
            out[b, i, k] = total


@compiled
def _add_bookings(
    curves: SurvivalCurves,
    duration: Ints,
    now: Ints,
    periods: Ints,
    out: Floats,
    leads: Ints,
    products: Ints,
    types: Ints,
) -> None:
    for b in range(len(now)):
        for entry in range(leads.shape[1]):
            z = types[b, entry]
            i = products[b, entry]
            start = now[b] + leads[b, entry]
            if z >= 0 and i >= 0:
                for k in range(periods.shape[1]):
                    if periods[b, k] >= start:
                        out[b, i, k] += survival(curves, duration[z, i], periods[b, k] - start)
