"""How a policy reads an observation back into whole numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rental_env.engine.observing.calendars import read_calendar, read_stay
from rental_env.engine.observing.encoding import (
    read_compact,
    read_fee_levels,
    read_whole,
    rentals_make_sense,
)
from rental_env.engine.observing.history import History, HistoryCodec
from rental_env.engine.observing.kinds import (
    KINDS,
    Columns,
    flat_part,
    is_shown,
    ledger_scales,
    stock_scale,
    widths,
)
from rental_env.engine.state import WINDOWS, ring_size
from rental_env.problem import Instance
from rental_env.support import Floats, Ints, for_kernel


@dataclass(frozen=True)
class View:
    """A batch of observations in whole numbers. -1 stands for nobody or nothing.

    Attributes:
        period: (batch,), from 0.
        customer: (batch,): the type.
        stock: (batch, resources): the units on hand. Without `resources`, by product. With a
            calendar, the units that can still be booked on the fullest night of the stay.
        lead: (batch,): the periods until check-in. None without advance booking, as is `desk`.
        desk: (batch,): the product that a guest is checking in to.
        rental_start: (batch, units), product by product. None without a ledger, as are the rest.
        rental_type: (batch, units).
        booking_lead: (batch, longest lead + 1): the periods until each open booking's check-in.
        booking_product: Of the same shape.
        booking_type: Of the same shape.
        returns: (batch, 3, resources): the share expected to arrive within each window of the
            "forecast" observation. None without that or "history".
        history: The counts so far. None unless the observation is "history".
        day: (batch,): today, which is negative before the first check-in day. None without a
            calendar, as are the rest.
        check_in: (batch,): the day from which the customer wants to stay.
        nights: (batch,): for how many nights, or 0 for nobody.
        calendar: (batch, nights, resources): the units of open bookings and of guests, from night
            0. None if the observation is "compact".
        expected: The same, less the cancellations to expect. It needs "forecast" or "history".
        booking_period: (batch, slots): when each open booking was made. It needs a ledger, where
            `booking_product` and `booking_type` have this shape too.
        booking_check_in: Of the same shape.
        booking_nights: Of the same shape.
        rental_product: (batch, units), in a ledger of one-way trips, whose units are in no order.
        fee_level: (batch,): what the customer pays, as a multiple of the instance's fees. None
            unless the instance is a replay, or the model of one.
    """

    period: Ints
    customer: Ints
    stock: Ints
    lead: Ints | None = None
    desk: Ints | None = None
    rental_start: Ints | None = None
    rental_type: Ints | None = None
    booking_lead: Ints | None = None
    booking_product: Ints | None = None
    booking_type: Ints | None = None
    returns: Floats | None = None
    history: History | None = None
    day: Ints | None = None
    check_in: Ints | None = None
    nights: Ints | None = None
    calendar: Ints | None = None
    expected: Floats | None = None
    booking_period: Ints | None = None
    booking_check_in: Ints | None = None
    booking_nights: Ints | None = None
    rental_product: Ints | None = None
    fee_level: Floats | None = None

    def take(self, rows: Any) -> "View":
        def taken(value: Any) -> Any:
            if isinstance(value, History):
                return History(*map(taken, value))
            return None if value is None else value[rows]

        return View(*(taken(getattr(self, field.name)) for field in fields(self)))


class Reader:
    """Reads one observation or a batch. Any kind will do that holds what `needed` does."""

    def __init__(self, instance: Instance, needed: str = "compact") -> None:
        self._instance, self._ledger = instance, needed == "ledger"
        self._widths = widths(instance, "ledger")
        self._ring = ring_size(instance)
        self._at = Columns.of(instance)
        self._scale = stock_scale(instance)
        self._flat = tuple(self._at.width(kind) for kind in KINDS if kind != "ledger")
        self._needed, self._scales = needed, ledger_scales(instance)
        self._history = HistoryCodec([instance]) if needed == "history" else None

    def __call__(self, observation: Any) -> View:
        if self._ledger and not isinstance(observation, Mapping):
            raise ValueError("this policy needs an environment made with observation='ledger'")
        rows = self._rows(flat_part(observation), "the observation", self._flat)
        period, customer, stock = self._compact(rows)
        more = self._request(rows, period, customer)
        if is_shown(self._at.fee_level):
            more["fee_level"] = read_fee_levels(rows[:, self._at.fee_level.start])
        if self._needed in ("forecast", "history"):
            more |= self._forecast(rows)
        if self._history:
            more["history"] = self._history.read(rows[:, self._at.history], period)
        if self._ledger:
            more |= self._open_entries(observation, period)
        return View(period, customer, stock, **more)

    def _compact(self, rows: Floats) -> tuple[Ints, Ints, Ints]:
        period = np.empty(len(rows), np.int64)
        customer = np.empty(len(rows), np.int64)
        stock = np.empty((len(rows), len(self._scale)), np.int64)
        layout = self._instance.horizon, self._scale, self._at.customer.start, self._at.stock.start
        if (bad := read_compact(rows, *layout, period, customer, stock)) >= 0:
            raise ValueError(f"an observation holds numbers from 0 to 1 (got {rows[bad].tolist()})")
        return period, customer, stock

    def _request(self, rows: Floats, period: Ints, customer: Ints) -> dict[str, Any]:
        """When the customer wants to start, if that is not at once."""
        at = self._at
        if is_shown(at.request):
            return read_stay(self._instance, rows[:, at.request], period, customer)
        if not is_shown(at.lead):
            return {}
        desks = rows[:, at.desk]
        longest = np.clip(self._instance.horizon - 1 - period, 0, self._ring - 1)
        return {
            "lead": np.minimum(_whole(rows[:, at.lead.start], self._ring, "lead"), longest),
            "desk": np.where(desks.any(axis=1), desks.argmax(axis=1), -1),
        }

    def _forecast(self, rows: Floats) -> dict[str, Any]:
        at = self._at
        if rows.shape[1] < at.width(self._needed):
            raise ValueError(
                f"this policy needs an environment made with observation={self._needed!r}"
            )
        if is_shown(at.calendar):
            return read_calendar(self._instance, rows[:, at.calendar])
        return {"returns": rows[:, at.returns].reshape(len(rows), WINDOWS, -1)}

    def _open_entries(self, ledger: Mapping[str, Any], period: Ints) -> dict[str, Any]:
        entries, size = {}, len(period)
        for key, scale in self._scales.items():
            values = self._rows(ledger.get(key), key, (self._widths[key],))
            if len(values) != size:
                raise ValueError(f"{key} has {len(values)} rows, and compact has {size}")
            entries[key] = _whole(values, scale, key, shift=1)
        if "calendar" in entries:
            entries["calendar"] = entries["calendar"].reshape(size, -1, len(self._scale))
        elif not rentals_make_sense(period, entries["rental_start"], entries["rental_type"]):
            raise ValueError("the ledger has a rental with no type, no start or a future start")
        return entries

    def _rows(self, values: Any, name: str, allowed: tuple[int, ...]) -> Floats:
        rows = for_kernel(values, np.float32)
        if rows.ndim not in (1, 2) or rows.shape[-1] not in allowed:
            raise ValueError(
                f"{name} has shape {rows.shape}, but {self._instance.name!r} gives rows of"
                f" {' or '.join(map(str, allowed))} numbers"
            )
        return rows.reshape(-1, rows.shape[-1])


def _whole(shares: Floats, scale: int, name: str, shift: int = 0) -> Ints:
    numbers = np.empty(shares.shape, np.int32)
    if not read_whole(shares.ravel(), scale, shift, numbers.ravel()):
        raise ValueError(f"{name} holds numbers from 0 to 1 (got {shares.min()} to {shares.max()})")
    return numbers
