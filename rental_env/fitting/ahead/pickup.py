"""How many bookings are still to come, by what came before, and how wrong that has been.

The *pickup* of some days is the bookings for them that are made from the first of those days on.
It is forecast from a *source*: the same days of last year, or else the last few weeks.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.dated import Bookings
from rental_env.fitting.settings import YEAR
from rental_env.support import Bools, Floats, Ints

_MOST_WEEKS = 8  # of a source, without last year
_SHORTEST_GAP = 7  # days with no booking, that can mean anything
_BY_CHANCE = 9  # bookings to expect in a gap, beyond which it is no chance
_FEW = 2  # bookings
_FEWEST = 10  # bookings in a source of last year
# The next two were chosen on two real hotels, on other dates than the manual reports on.
_PACE_DAYS = 28
_PACE_WEIGHT = 0.4  # the exponent on this year's pace over last year's
_MOST_CHANGE = 2  # as a factor
_BETWEEN_TRIALS = 14  # days
_MOST_TRIALS = 20
_FEWEST_TRIALS = 3
_USUAL_ERROR = 0.3  # without trials
_ERRORS = 0.05, 1.0  # the least and the most


class Source(NamedTuple):
    first: int  # day
    length: int
    is_last_year: bool

    def days_for(self, count: int) -> Ints:
        """Counted from its first, the day that stands for each of so many. They share a weekday."""
        each = np.arange(count)
        whole_weeks = self.length // 7 * 7 or self.length
        weeks_back = (each - self.length).clip(-1) // whole_weeks + 1
        return each - weeks_back * whole_weeks


class Pickups:
    """`bookings` are all that the log has. Its first check-in is on day 0."""

    def __init__(self, bookings: Bookings, days: int) -> None:
        self._day = bookings.day
        self._made = bookings.day - bookings.lead
        self._lead = bookings.lead
        self._type = bookings.type
        self._days = days

    def source(self, today: int) -> Source | None:
        """None if the log has no week before that day."""
        last_year = Source(today - YEAR, self._days, is_last_year=True)
        if last_year.first >= 0 and self._can_stand_for(today, last_year):
            return last_year
        length = 7 * min(today // 7, _MOST_WEEKS)
        recent = Source(today - length, length, is_last_year=False)
        return recent if length > 0 and self._within(recent).any() else None

    def _can_stand_for(self, today: int, last_year: Source) -> bool:
        """Not if the hotel was shut on days for which it now has bookings."""
        days = np.sort(self._day[self._within(last_year)]) - last_year.first
        if len(days) < _FEWEST:
            return False
        edges = np.array([-1, *days, self._days])
        k = np.diff(edges).argmax()
        ahead = self._day[self._made < today] - today
        is_booked_now = ((edges[k] < ahead) & (ahead < edges[k + 1])).sum() > _FEW
        gap = edges[k + 1] - edges[k] - 1
        return not (is_booked_now and _is_long(gap, len(days) / max(self._days - gap, 1)))

    def days_of_silence(self, today: int) -> int:
        """Since the last booking was made, if that is too long ago for chance. Else 0."""
        last = int(self._made.max())
        rate = (self._made > last - _PACE_DAYS).sum() / _PACE_DAYS
        return today - last if _is_long(today - last - 1, rate) else 0

    def _within(self, source: Source) -> Bools:
        return (self._day >= source.first) & (self._day < source.first + source.length)

    def _by(self, source: Source) -> Floats:
        """Each type's pickup, if the coming days were like the source's."""
        if source.is_last_year:
            return self._after(source.first)
        days_left = (self._days - self._lead).clip(0) * self._within(source)
        return np.bincount(self._type, days_left) / source.length

    def _after(self, today: int) -> Floats:
        return np.bincount(self._type, (self._made >= today) & (self._day < today + self._days))

    def _pace(self, today: int) -> float:
        """The bookings that were made lately, with a lead like the pickup's."""
        is_lately = (self._made >= today - _PACE_DAYS) & (self._made < today)
        return float((is_lately & (self._lead < max(self._days, _PACE_DAYS))).sum())

    def factor(self, today: int, source: Source) -> float:
        """On last year's demand. The last weeks' pace is a poor guide, and counts only in part."""
        if not source.is_last_year or source.first < _PACE_DAYS:
            return 1.0
        factor = ((self._pace(today) + 1) / (self._pace(source.first) + 1)) ** _PACE_WEIGHT
        return float(np.clip(factor, 1 / _MOST_CHANGE, _MOST_CHANGE))

    def error(self, today: int, source: Source) -> tuple[dict[str, float], int]:
        """As an instance's `forecast_error`, and the number of earlier days that it was tried on.

        `demand` is the root mean square of log(pickup / forecast), less what chance alone would
        give. `mix` is the same for each type, against its share of the whole pickup.
        """
        squares: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
        for then in range(today - self._days, 0, -_BETWEEN_TRIALS)[:_MOST_TRIALS]:
            if own := self.source(then):
                forecast = self._by(own) * self.factor(then, own)
                squares[own.is_last_year].append(_squared_errors(self._after(then), forecast))
        trials = squares[source.is_last_year]
        if len(trials) < _FEWEST_TRIALS:
            trials = squares[True] + squares[False]
        if len(trials) < _FEWEST_TRIALS:
            return {"demand": _USUAL_ERROR, "mix": _USUAL_ERROR}, 0
        demand, mix = np.sqrt(np.mean(trials, axis=0).clip(0)).clip(*_ERRORS).round(2).tolist()
        return {"demand": demand, "mix": mix}, len(trials)


def _is_long(gap: int, bookings_a_day: float) -> bool:
    return gap >= _SHORTEST_GAP and gap * bookings_a_day > _BY_CHANCE


def _squared_errors(came: Floats, forecast: Floats) -> tuple[float, float]:
    """Of the whole, and of the mix. One more on each side keeps a count of 0 finite."""
    came = came + 1
    forecast = forecast + 1
    whole = np.log(came.sum() / forecast.sum())
    each = (np.log(came / forecast) - whole) ** 2 - 1 / came
    return whole**2 - 1 / came.sum(), float(np.average(each, weights=forecast))
