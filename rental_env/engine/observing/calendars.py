"""What a calendar adds to observations, and how it is read back."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.engine.observing.kinds import (
    CHECK_IN,
    LEAD,
    NIGHTS,
    RATE,
    SHOWS,
    Columns,
    stock_scale,
)
from rental_env.engine.state import Reservations, State
from rental_env.engine.tables import PARTS_OF_A_UNIT, Tables
from rental_env.problem import Instance
from rental_env.support import Floats, Ints, Specialised, compiled, frozen, index


class _Outlook(NamedTuple):
    """What the seller's forecasts say of any stay."""

    periods_per_day: int
    longest_lead: int
    types: int
    per_unit: Floats  # (resources,)
    units: Floats  # (resources,): the capacity, or 1
    rate: Floats  # (instances, days, longest stay + 1): its mean rate over the highest
    show: Floats  # (rows, longest lead + 1)
    wanted: Floats  # (instances, all days, nights ahead + 1, 2, resources): see `_wanted`


class StayWriter:
    """`tables` are those of `forecasts`."""

    def __init__(self, kind: str, forecasts: Sequence[Instance], tables: Tables) -> None:
        first, terms = forecasts[0], tables.terms
        self._at = Columns.of(first)
        self._with_calendar = kind in ("forecast", "history")
        rate = terms.fee_factor / np.maximum(np.arange(terms.fee_factor.shape[2]), 1)
        top = np.maximum(rate.max(axis=(1, 2), keepdims=True), 1e-300)
        sizes = 1 / stock_scale(first), np.maximum(first.capacity, 1)
        arrays = *sizes, rate / top, terms.show, [_wanted(x) for x in forecasts]
        clock = terms.periods_per_day, terms.longest_lead, tables.types
        self._outlook = _Outlook(*clock, *(frozen(x, np.float64) for x in arrays))
        self._write: Specialised | None = None
        self._may_pass_the_limit = first.start is not None

    def __call__(self, state: State, book: Reservations, rows: Floats) -> None:
        copies = state.instance, state.period, state.customer
        stays = book.day, book.check_in, book.nights, book.filled, book.total
        places = self._at.request.start, self._at.nights.start, book.booked.shape[1]
        arguments = self._outlook, *places, *copies, *stays, rows
        self._write = self._write or Specialised(_write, *arguments)
        self._write.call(*arguments)
        if self._with_calendar:
            both = np.stack([book.booked, book.expected], axis=1) * self._outlook.per_unit
            rows[:, self._at.calendar] = both.reshape(len(rows), -1)
        if self._may_pass_the_limit:
            rows.clip(0, 1, out=rows)


@functools.lru_cache(maxsize=256)
def _wanted(instance: Instance) -> Floats:
    """The units that firm requests still to come would take, summed over the nights before each.

    A request is taken to book with its best chance, of each product in proportion to its own.
    """
    assert instance.stays
    chances = instance.demand.attraction
    total = np.maximum(chances.cumsum(axis=1)[:, -1:], 1e-300)
    units = instance.usage.load(chances * chances.max(axis=1, keepdims=True) / total)
    by_night = instance.stays.to_come(units).swapaxes(1, 2)
    return np.pad(by_night.cumsum(axis=1), [(0, 0), (1, 0), (0, 0), (0, 0)])


@compiled
def _write(
    outlook: _Outlook,
    request_at: int,
    nights_at: int,
    all_nights: int,
    instance: Ints,
    period: Ints,
    customer: Ints,
    day: Ints,
    check_in: Ints,
    nights: Ints,
    filled: Ints,
    total: Floats,
    out: Floats,
) -> None:
    _, days, lengths = outlook.rate.shape
    resources = len(outlook.units)
    per_day, per_length = 1 / days, 1 / (lengths - 1)
    per_lead = 1 / (outlook.longest_lead + 1)
    per_period = 1 / outlook.periods_per_day
    per_night = 1 / all_nights
    for b in range(len(out)):
        by_resource = out[b, nights_at:]
        for r in range(resources):
            by_resource[2 * resources + r] = total[b, r] * outlook.per_unit[r] * per_night
        if customer[b] < 0:
            continue
        request = out[b, request_at:]
        own = index(instance[b])
        lead = check_in[b] - day[b]
        request[CHECK_IN], request[NIGHTS] = check_in[b] * per_day, nights[b] * per_length
        request[LEAD] = lead * per_lead
        request[RATE] = outlook.rate[own, index(check_in[b]), index(nights[b])]
        request[SHOWS] = outlook.show[index(instance[b] * outlook.types + customer[b]), index(lead)]
        row = day[b] + outlook.longest_lead
        first = check_in[b] - max(day[b], 0)
        rest_of_day = ((row + 1) * outlook.periods_per_day - 1 - period[b]) * per_period
        sums, each = outlook.wanted[own, index(row)], 1 / nights[b]
        low, high = sums[index(first)], sums[index(first + nights[b])]
        for r in range(resources):
            wanted = (high[0, r] - low[0, r] + (high[1, r] - low[1, r]) * rest_of_day) * each
            by_resource[r] = filled[b, r] * outlook.per_unit[r] * each
            by_resource[resources + r] = wanted / (wanted + outlook.units[r])


def read_stay(instance: Instance, request: Floats, period: Ints, customer: Ints) -> dict[str, Any]:
    """Fields of a `View`. A stay that nobody could ask for becomes the nearest that they could."""
    stays, asks = instance.stays, customer >= 0
    assert stays
    _check_shares(request, "request")
    day = stays.day_of(period)
    latest = np.minimum(day + stays.longest_lead, stays.days - 1)
    check_in = np.rint(request[:, CHECK_IN] * np.float64(stays.days)).astype(np.int64)
    nights = np.rint(request[:, NIGHTS] * np.float64(stays.longest_stay)).astype(np.int64)
    return {
        "day": day,
        "check_in": np.where(asks, check_in.clip(day, latest), -1),
        "nights": np.maximum(nights, 1) * asks,
    }


def read_calendar(instance: Instance, columns: Floats) -> dict[str, Any]:
    _check_shares(columns, "calendar")
    scale = stock_scale(instance)
    units = columns.reshape(len(columns), 2, -1, len(scale)) * scale.astype(float)
    return {
        "calendar": np.rint(units[:, 0]).astype(np.int32),
        "expected": np.rint(units[:, 1] * PARTS_OF_A_UNIT) / PARTS_OF_A_UNIT,
    }


def _check_shares(columns: Floats, name: str) -> None:
    if not ((columns >= 0) & (columns <= 1)).all():
        raise ValueError(f"the {name} of an observation holds numbers from 0 to 1")
