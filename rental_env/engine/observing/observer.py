"""From a state to observations. It is given the forecast alone, and so cannot leak the truth."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rental_env.engine.observing import encoding
from rental_env.engine.observing.calendars import StayWriter
from rental_env.engine.observing.history import HistoryCodec
from rental_env.engine.observing.kinds import (
    Columns,
    Observation,
    is_shown,
    ledger_scales,
    stock_scale,
    widths,
)
from rental_env.engine.observing.reader import View
from rental_env.engine.state import WINDOWS, Bookings, Reservations, State
from rental_env.engine.tables import Tables
from rental_env.problem import Instance, still_out_table
from rental_env.support import Array, Floats, Ints, Specialised, read_only

_Writer = Callable[[Any, Floats], None]  # of some columns, from a part of the state


class Observer:
    """`tables` are those of `forecasts`. It never changes, so copies of a simulator share it."""

    def __init__(
        self,
        kind: str,
        forecasts: Sequence[Instance],
        tables: Tables,
        state: State,
        bookings: Bookings | None,
    ) -> None:
        first, rows = forecasts[0], np.zeros((1, 1), np.float32)
        if kind == "ledger" and first.start is not None:
            raise ValueError("observation='ledger' cannot show the `start` of an instance")
        self._width, *_ = widths(first, kind).values()
        self._kind, self._scales = kind, ledger_scales(first)
        at, scale = Columns.of(first), stock_scale(first)
        self._fixed = 1 / scale, tables.horizon, at.customer.start, at.stock.start
        seen = state.period, state.customer, state.stock
        self._compact = Specialised(encoding.write_compact, *seen, *self._fixed, rows)
        self._requests: _Writer | None = None
        self._more: list[_Writer] = []
        if bookings is not None:
            given = scale, at.lead.start, at.desk.start, at.booked.start
            self._requests = _writer(encoding.write_requests, given, bookings, rows)
        self._stays = StayWriter(kind, forecasts, tables) if is_shown(at.request) else None
        if state.replay:
            self._levels_at = at.fee_level.start
            self._levels = Specialised(encoding.write_fee_levels, 0, state.replay.fee_level, rows)
        if kind in ("forecast", "history"):
            features = np.concatenate([_type_features(x) for x in forecasts])
            known: Any = features, tables.types, at.features.start
            self._more.append(_writer(encoding.write_features, known, state, rows))
        if kind in ("forecast", "history") and is_shown(at.returns):
            windows = np.array([forecast_windows(x) for x in forecasts])
            aheads = np.zeros((len(tables.curves.start) - 1, WINDOWS), np.int64)
            aheads[tables.duration] = windows.repeat(tables.types, axis=0)[:, None]
            ahead = windows, still_out_table(tables.curves, aheads)
            known = tables, *ahead, scale
            self._more.append(
                _writer(encoding.write_returns, (*known, at.returns.start), state, rows)
            )
            self._returns = _writer(encoding.write_returns, (*known, 0), state, rows)
        if kind == "history":
            self._more.append(partial(HistoryCodec(forecasts).write, first=at.history.start))

    def observe(
        self, state: State, bookings: Bookings | None, book: Reservations | None
    ) -> Observation:
        rows: Array = np.zeros((len(state.period), self._width), np.float32)
        self._compact.call(state.period, state.customer, state.stock, *self._fixed, rows)
        if self._requests:
            self._requests(bookings, rows)
        if state.replay:
            self._levels.call(self._levels_at, state.replay.fee_level, rows)
        if self._stays and book:
            self._stays(state, book, rows)
        for write in self._more:
            write(state, rows)
        if self._kind != "ledger":
            return rows
        ledger = {"compact": rows}
        for key, numbers in self._ledger(state, bookings, book).items():
            ledger[key] = np.empty((len(rows), numbers[0].size), np.float32)
            encoding.write_shares(numbers.ravel(), self._scales[key], ledger[key].ravel())
        return ledger

    def view(
        self, state: State, bookings: Bookings | None, book: Reservations | None, kind: str
    ) -> View:
        request = () if bookings is None else (bookings.lead, bookings.desk)
        columns: Any = (
            x.astype(np.int64) for x in (state.period, state.customer, state.stock, *request)
        )
        more = self._ledger(state, bookings, book) if kind == "ledger" else {}
        if state.replay:  # rounded as an observation is, so that both lead to the same offers
            shown = np.empty((len(state.period), 1), np.float32)
            self._levels.call(0, state.replay.fee_level, shown)
            more["fee_level"] = encoding.read_fee_levels(shown[:, 0])
        if book:
            more |= {x: getattr(book, x).astype(np.int64) for x in ("day", "check_in", "nights")}
            if kind == "forecast":  # not copies, which would cost more than the step
                more |= {"calendar": read_only(book.booked), "expected": read_only(book.expected)}
        elif kind == "forecast":
            shares = np.zeros((len(state.period), WINDOWS * state.stock.shape[1]), np.float32)
            self._returns(state, shares)
            more["returns"] = shares.reshape(len(shares), WINDOWS, -1)
        return View(*columns, **more)

    def _ledger(
        self, state: State, bookings: Bookings | None, book: Reservations | None
    ) -> dict[str, Any]:
        if book:
            unused = book.entries["type"] < 0
            fields = list(self._scales)[1:]
            values = (book.entries[x.removeprefix("booking_")].astype(np.int32) for x in fields)
            lists = (np.where(unused, -1, x) for x in values)
            return dict(zip(self._scales, [book.booked.copy(), *lists], strict=True))
        arrays = list(np.empty((2, *state.rentals.shape), np.int32))
        encoding.list_rentals(state.rentals.ravel(), *(x.ravel() for x in arrays))
        if "rental_product" in self._scales:
            arrays.append(np.where(arrays[1] < 0, arrays[1], state.rentals["product"]))
        if bookings is not None:
            more = np.full((3, len(state.period), bookings.windows[-1]), -1, np.int32)
            encoding.list_bookings(state.period, bookings.entries, *more)
            arrays += list(more)
        return dict(zip(self._scales, arrays, strict=True))


def _writer(kernel: Any, constants: tuple[Any, ...], part: Any, rows: Floats) -> _Writer:
    write = Specialised(kernel, *constants, part, rows)
    return lambda part, rows: write.call(*constants, part, rows)


def _type_features(instance: Instance) -> Floats:
    """(types, 3 * products): the forecast's fees, attractions and mean durations."""
    fees, means = instance.fees, instance.mean_durations
    shares = fees / (np.abs(fees).max() or 1)
    scaled = [
        (1 + shares) / 2 if instance.routes else shares,
        instance.demand.attraction,
        means / means.max(),
    ]
    return np.hstack(scaled).astype(np.float32)


def forecast_windows(instance: Instance) -> Ints:
    """A tenth, three tenths and the whole of a typical rental's length."""
    weights = instance.arrival.sum(axis=0)[:, None] * instance.demand.attraction
    typical = np.average(instance.mean_durations, weights=weights if weights.any() else None)
    return np.ceil(np.round(typical * np.array([0.1, 0.3, 1.0]), 6)).astype(np.int64)
