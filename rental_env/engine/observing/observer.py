"""From a state to observations. It is given the forecast alone, and so cannot leak the truth."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rental_env.engine.observing import encoding
from rental_env.engine.observing.history import HistoryCodec
from rental_env.engine.observing.kinds import Observation, ledger_scales, widths
from rental_env.engine.observing.reader import View
from rental_env.engine.state import State
from rental_env.engine.tables import Tables
from rental_env.problem import Instance
from rental_env.support import Array, Floats, Ints, specialised


class Observer:
    """`tables` are those of `forecasts`. It never changes, so copies of a simulator share it."""

    def __init__(
        self, kind: str, forecasts: Sequence[Instance], tables: Tables, state: State
    ) -> None:
        self.tables, self._kind, first = tables, kind, forecasts[0]
        self._width, *_ = widths(first, kind).values()
        self._scales, rows = ledger_scales(first), np.zeros((1, 1), np.float32)
        self._fixed = 1 / np.maximum(tables.capacity, 1), tables.horizon, tables.types
        seen = state.period, state.customer, state.stock
        self._write_compact = specialised(encoding.write_compact, *seen, *self._fixed, rows)
        self._more: list[Callable[[State, Floats], None]] = []
        if tables.booking:
            self._more.append(
                partial(specialised(encoding.write_requests, tables, state, rows), tables)
            )
        if kind in ("forecast", "history"):
            end = widths(first, "forecast")["forecast"]
            features = np.concatenate([_type_features(x) for x in forecasts])
            given = tables, features, np.array([_forecast_windows(x) for x in forecasts]), end
            self._more.append(
                partial(specialised(encoding.write_forecast, *given, state, rows), *given)
            )
            if kind == "history":
                self._more.append(partial(HistoryCodec(forecasts).write, first=end))

    def observe(self, state: State) -> Observation:
        rows: Array = np.zeros((len(state.period), self._width), np.float32)
        self._write_compact(state.period, state.customer, state.stock, *self._fixed, rows)
        for write in self._more:
            write(state, rows)
        if self._kind != "ledger":
            return rows
        ledger = {"compact": rows}
        for key, numbers in self._ledger(state).items():
            ledger[key] = np.empty(numbers.shape, np.float32)
            encoding.write_shares(numbers.ravel(), self._scales[key], ledger[key].ravel())
        return ledger

    def view(self, state: State, ledger: bool) -> View:
        booking = (state.lead, state.desk) if self.tables.booking else ()
        columns: Any = (
            x.astype(np.int64) for x in (state.period, state.customer, state.stock, *booking)
        )
        return View(*columns, **self._ledger(state) if ledger else {})

    def _ledger(self, state: State) -> dict[str, Any]:
        starts, types = np.empty((2, *state.units.shape[:2]), np.int32)
        encoding.list_rentals(state.units, starts, types)
        arrays = [starts, types]
        if self.tables.booking:
            bookings = np.full((3, len(starts), self.tables.lead_windows[-1]), -1, np.int32)
            encoding.list_bookings(state.period, state.bookings, *bookings)
            arrays += list(bookings)
        return dict(zip(self._scales, arrays, strict=True))


def _type_features(instance: Instance) -> Floats:
    """(types, 3 * products): the forecast's fees, attractions and mean durations."""
    fees, means = instance.fees, instance.mean_durations
    scaled = [fees / (fees.max() or 1), instance.demand.attraction, means / means.max()]
    return np.hstack(scaled).astype(np.float32)


def _forecast_windows(instance: Instance) -> Ints:
    """A tenth, three tenths and the whole of a typical rental's length."""
    weights = instance.arrival.sum(axis=0)[:, None] * instance.demand.attraction
    typical = np.average(instance.mean_durations, weights=weights if weights.any() else None)
    return np.ceil(np.round(typical * np.array([0.1, 0.3, 1.0]), 6)).astype(np.int64)
