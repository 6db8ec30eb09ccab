"""The demand of an instance with a calendar, as arrays.

Days run from minus the longest lead, so day s is row s + `longest_lead` of an array by day. On day
s, requests come for the check-in days from max(s, 0) on. An axis "ahead" counts from that one.
A request is firm if its booking would not cancel.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rental_env.problem.records import Calendar, CustomerType
from rental_env.support import ROUNDING, Bools, Floats, Ints, frozen, limits

_SLACK = 1e-9  # so that 100 * 1.15 is 115, though floats make it a little less


class Stays:
    """A stay is a check-in day and a number of nights.

    Attributes:
        from_day_0: Whether the requests of earlier days are past, and so never come.
        all_days: Those of an episode: the longest lead, and then the check-in days.
        all_nights: Those that a stay can cover, from night 0.
        requests: (types, days), by check-in day.
        lead: (types, longest lead + 1).
        cancel: The same.
        show: The same: the chance that a booking does not cancel, from so many days ahead.
        nights: (types, longest stay).
        rates: (all nights,).
        fee_factor: (days, longest stay + 1): the sum of the rates of so many nights from a day.
    """

    def __init__(
        self, calendar: Calendar, types: Sequence[CustomerType], from_day_0: bool = False
    ) -> None:
        self.from_day_0 = from_day_0
        self.calendar, self.days = calendar, calendar.days
        self.periods_per_day = calendar.periods_per_day
        self.walk_cost = calendar.walk_cost or 0.0
        self.longest_lead = max(len(z.lead or ()) for z in types) - 1
        self.longest_stay = max(len(z.nights or ()) for z in types)
        self.all_days = self.longest_lead + self.days
        self.all_nights = self.days + self.longest_stay - 1
        self.ahead = min(self.longest_lead + 1, self.days)
        self.horizon = self.all_days * self.periods_per_day
        limits.check_size(
            "calendar: the number of periods, (longest lead + days) * periods_per_day,",
            self.horizon,
            limits.HORIZON,
        )
        cells = self.all_days * len(types) * (self.ahead + self.longest_stay)
        limits.check_size("calendar: days times types times (days ahead + nights)", 4 * cells)
        self.requests = _rows([z.requests for z in types], self.days)
        self.lead = _summing_to_1(_rows([z.lead for z in types], self.longest_lead + 1))
        self.nights = _summing_to_1(_rows([z.nights for z in types], self.longest_stay))
        self.cancel = _rows([z.cancel or 0.0 for z in types], self.longest_lead + 1)
        self.show = frozen((1 - self.cancel).cumprod(axis=1), np.float64)
        given = np.atleast_1d(1.0 if calendar.rates is None else calendar.rates)
        self.rates = frozen(given.take(np.arange(self.all_nights), mode="clip"), np.float64)
        windows = np.lib.stride_tricks.sliding_window_view(self.rates, self.longest_stay)
        self.fee_factor = frozen(np.pad(windows.cumsum(axis=1), [(0, 0), (1, 0)]), np.float64)

    def check(self, highest_fee: float) -> None:
        calendar, by_day = self.calendar, self.by_day.sum(axis=1)
        if by_day.max() > self.periods_per_day * (1 + ROUNDING):
            raise ValueError(
                f"calendar.periods_per_day: {by_day.max():.6g} requests are expected on day"
                f" {by_day.argmax() - self.longest_lead}, and a period holds at most one;"
                f" {self.fewest_periods()} would do (got {self.periods_per_day})"
            )
        dearest = highest_fee * self.rates.max()
        if calendar.overbook and calendar.walk_cost is None:
            raise ValueError("calendar.walk_cost: is missing, and `overbook` above 0 needs it")
        if calendar.overbook and self.walk_cost < dearest * (1 - _SLACK):
            raise ValueError(
                f"calendar.walk_cost: should be at least {dearest:.12g}, the highest fee times the"
                f" highest rate, so that walking a guest never pays (got {self.walk_cost:.12g})"
            )

    def fewest_periods(self) -> int:
        """In a day, to hold the requests of the busiest."""
        return max(math.ceil(self.by_day.sum(axis=1).max() - _SLACK), 1)

    @property
    def mean_nights(self) -> Floats:
        """(types,)"""
        return self.nights @ np.arange(1, self.longest_stay + 1)

    def day_of(self, period: Any) -> Any:
        return period // self.periods_per_day - self.longest_lead

    def asked(self, weights: Any = 1.0) -> Floats:
        """(all days, types, ahead): the requests expected, times `weights` by type and lead."""
        day = np.arange(-self.longest_lead, self.days)[:, None]
        check_in = np.maximum(day, 0) + np.arange(self.ahead)
        requests = np.pad(self.requests, [(0, 0), (0, self.ahead)])[:, check_in]
        lead = np.pad(self.lead * weights, [(0, 0), (0, self.ahead)])[:, check_in - day]
        return (requests * lead).swapaxes(0, 1) * self._is_to_come[:, None, None]

    @property
    def _is_to_come(self) -> Bools:
        """(all days,)"""
        return np.arange(self.all_days) >= self.longest_lead * self.from_day_0

    @cached_property
    def by_day(self) -> Floats:
        """(all days, types): the requests expected."""
        return frozen(self.asked().sum(axis=2), np.float64)

    def firm_requests(self, kept: Any = 1.0) -> Floats:
        """(types, days): those that would not cancel, if each day's are thinned to `kept`."""
        lead = self.lead * self.show
        totals = np.zeros(self.requests.shape)
        kept = kept * self._is_to_come
        for k in range(self.longest_lead + 1):
            totals += lead[:, k, None] * kept[self.longest_lead - k :][: self.days]
        return self.requests * totals

    def to_come(self, weights: Floats) -> Floats:
        """(all days, 2, nights ahead, columns): the firm requests that want each night.

        First come those of all later days, and then those of the day itself. Each type counts with
        its row of `weights`.
        """
        by_type = self._to_come.transpose(2, 0, 1, 3)
        limits.check_size("calendar: the table of demand", by_type[0].size * weights.shape[1])
        table = np.zeros((*by_type.shape[1:], weights.shape[1]))
        for requests, own in zip(by_type, weights, strict=True):
            table += requests[..., None] * own
        return table

    @cached_property
    def _to_come(self) -> Floats:
        asked = self.asked(self.show)
        staying = self.nights[:, ::-1].cumsum(axis=1)[:, ::-1]
        table = np.zeros((self.all_days, 2, len(staying), self.ahead + self.longest_stay - 1))
        for age in range(self.longest_stay):
            table[:, 1, :, age : age + self.ahead] += asked * staying[:, age, None]
        for row in reversed(range(self.all_days - 1)):
            shift = int(row >= self.longest_lead)  # "ahead" moves on with the day, from day 0
            table[row, 0, :, shift:] = table[row + 1, :, :, : table.shape[3] - shift].sum(axis=0)
        return frozen(table, np.float64)


def overbooked(capacity: Ints, share: Any) -> Ints:
    """The units that a night takes bookings for."""
    return frozen(np.floor(capacity * (1 + share) + _SLACK), np.int64)


def _rows(given: Sequence[Any], width: int) -> Floats:
    """A number stands for a whole row, and a list is cut or goes on with zeros."""
    rows = np.zeros((len(given), width))
    for row, values in zip(rows, given, strict=True):
        if isinstance(values, tuple):
            row[: len(values)] = values[:width]
        else:
            row[:] = values
    return frozen(rows, np.float64)


def _summing_to_1(rows: Floats) -> Floats:
    return frozen(rows / rows.sum(axis=1, keepdims=True), np.float64)
