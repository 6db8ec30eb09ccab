"""Turns the fit of a past window, the source, into an instance that starts today."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.ahead.books import Books
from rental_env.fitting.ahead.pickup import Pickups, Source
from rental_env.fitting.dated import SPARE_PERIODS, Bookings, busiest_day, estimate_capacities
from rental_env.fitting.notes import Notes, some
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, YEAR, Settings
from rental_env.problem import (
    Instance,
    Stays,
    guests_by_night,
)
from rental_env.support import Floats, money_style

_OVERFULL = 0.1  # of a capacity
_FEW_BOOKINGS = 2
_SEASON = 14 * DAY  # of last year's rates. A single group must not make one.


class Outlook:
    """`log` runs from the past to the last day ahead.

    Attributes:
        past: The log of the source, to be fitted with `settings`.
    """

    def __init__(self, log: Log, settings: Settings, notes: Notes) -> None:
        assert settings.ahead
        self._log = log
        self._notes = notes
        self._days = settings.ahead
        self._today = round(log.span / DAY) - self._days
        pickups = Pickups(Bookings.of(log.rows), self._days)
        if not (source := pickups.source(self._today)):
            raise ValueError(
                "--ahead learns from the past, and needs a week of stays just before --as-of"
            )
        self._source = source
        self._factor = pickups.factor(self._today, source)
        self._error, trials = pickups.error(self._today, source)
        self._tell(source, trials)
        if silence := pickups.days_of_silence(self._today):
            notes.warnings.append(
                f"The log's last booking was made {silence} days before --as-of. If the export is"
                " that old, the books and the forecast are too low, so give its date."
            )
        self.past = _window(log, source.first, source.length)
        self._capacities, then = self._capacities_now_and_then(settings)
        season = settings.bin or (_SEASON if source.is_last_year else source.length * DAY)
        self._overbook = settings.overbook
        # Those flags are about today. The log itself shows where the past's bookings stopped.
        changes = {"capacity": None, "capacities": then, "overbook": None, "bin": season}
        self.settings = settings.model_copy(update=changes)
        self.books = Books(_window(log, self._today, self._days), self.past, source, settings)

    def _tell(self, source: Source, trials: int) -> None:
        first = self._log.origin.date() + timedelta(source.first)
        if source.is_last_year:
            self._notes.assume(
                f"Bookings still to come follow last year's {source.length} days from {first},"
                f" times {self._factor:.2f} for the pace of the last weeks."
            )
        else:
            self._notes.assume(
                "The log lacks the same weeks of last year, or some of them. So bookings still to"
                f" come follow the {source.length} days from {first}, by weekday, and no season is"
                " forecast."
            )
        how = f"as it was from {trials} earlier dates" if trials else "since the log cannot show it"
        self._notes.assume(
            f"That demand may be off by about {self._error['demand']:.0%}, and each type's by"
            f" another {self._error['mix']:.0%}, {how}."
        )

    def _capacities_now_and_then(self, settings: Settings) -> tuple[list[int], dict[str, int]]:
        """A whole year shows them best. If the hotel has shrunk, its past was not cut short."""
        days = min(self._today, YEAR)
        year = _window(self._log, self._today - days, days)
        held = Bookings.of(pd.concat([year.rows, year.outside[year.outside["product"] >= 0]]))
        now = estimate_capacities(year, held, days, settings, self._notes).units
        unstated = settings.model_copy(update={"capacity": None, "capacities": {}})
        then = np.maximum(estimate_capacities(year, held, days, unstated, Notes()).units, now)
        return now.tolist(), dict(zip(year.supply.resources, then.tolist(), strict=True))

    def from_today(self, past: Instance) -> Instance:
        """`past` is a fit of the source. All such fits must have the types of the first."""
        stays = past.stays
        assert past.calendar and stays
        start = self.books.as_start(past, self._notes)
        types = [self._ahead(dict(customer), stays, z) for z, customer in enumerate(past.types)]
        nights = self._source.days_for(self._days + stays.longest_stay - 1)
        rates = (stays.rates[nights] * self.books.price_change).round(6)
        busiest = busiest_day(self._days, types, from_day_0=True)
        periods = max(math.ceil(SPARE_PERIODS * busiest), 1)
        calendar = dict(past.calendar) | {"days": self._days, "periods_per_day": periods}
        calendar["overbook"] = past.overbook if self._overbook is None else self._overbook
        calendar["rates"] = rates
        if calendar["overbook"]:  # a walk must never pay
            calendar["walk_cost"] = max(stays.walk_cost, past.fees.max() * rates.max())
        capacities = np.maximum(self._capacities, self.books.in_the_house)
        return past.replace(
            calendar=calendar,
            period_seconds=DAY / periods,
            types=types,
            start=start,
            forecast_error=self._error,
            **self._log.supply.fields(self._log.products, capacities),
        )

    def warn_of(self, instance: Instance, past: Instance) -> None:
        """What the books show to be wrong with the flags, or with the source."""
        held = instance.holdings
        assert held and instance.stays and past.stays
        names = np.array(instance.resource_names)
        if instance.stays.walk_cost > past.stays.walk_cost:
            cost = instance.stays.walk_cost
            self._notes.assume(f"A walk now costs {cost:{money_style(cost)}}, the dearest night.")
        if (raised := instance.capacity > self._capacities).any():
            self._notes.warnings.append(
                f"More guests are in the house than {some(names[raised].tolist())} has units for."
                " So the capacity is taken to be their number, on every night (--capacity)."
            )
        guests = guests_by_night(held, instance)
        excess = (guests - instance.capacity).max(axis=0)
        if (is_over := excess > np.maximum(_OVERFULL * instance.capacity, 1)).any():
            self._notes.warnings.append(
                f"Even after cancellations, the books are well above the capacity of"
                f" {some(names[is_over].tolist())}. Those guests count as walked (--capacity)."
            )
        counts = np.bincount(held.product, minlength=len(instance.products))
        is_new = (counts > _FEW_BOOKINGS) & ~instance.active.any(axis=0)
        if new := [instance.products[i].name for i in np.flatnonzero(is_new)]:
            self._notes.warnings.append(
                f"The past that is followed has no booking of {some(new)}, so none is forecast. To"
                " follow the last weeks instead, give a --since within the last year."
            )

    def summary(self, instance: Instance) -> list[str]:
        held = instance.holdings
        assert held
        today = self._log.origin.date() + timedelta(self._today)
        worth = held.fee.sum()
        return [
            f"The instance starts on the morning of {today}, with check-ins on {self._days} days."
            f" It has {len(instance.products)} products and {len(instance.types)} types.",
            f"On the books are {(held.start >= 0).sum():,} bookings worth"
            f" {worth:{money_style(worth)}}, and {(held.start < 0).sum():,} more are in the house."
            " Share the file only with those who may see the log.",
            f"The check and the plot are of the past that it learnt from, {self.past.window}.",
        ]

    def _ahead(self, customer: dict[str, Any], stays: Stays, z: int) -> dict[str, Any]:
        """No request to come has a lead of all the days, so that one stands for any longer."""
        lead = _up_to(stays.lead[z], self._days, "constant")
        lead[-1] = max(1 - lead[:-1].sum(), 0)
        requests = stays.requests[z, self._source.days_for(self._days)] * self._factor
        cancel = _up_to(stays.cancel[z], self._days, "edge")
        changes = {"requests": requests.round(6), "lead": lead.round(9)}
        changes["cancel"] = cancel
        return customer | {key: tuple(values.tolist()) for key, values in changes.items()}


def _up_to(by_lead: Floats, longest: int, mode: Any) -> Floats:
    return np.pad(by_lead, (0, longest), mode)[: longest + 1]


def _window(log: Log, first: int, days: int) -> Log:
    """The part of a log whose check-ins are on these days."""
    rows, outside = (x.assign(start=x["start"] - first * DAY) for x in (log.rows, log.outside))
    outside["type"] = 0  # such a row is years old, or beyond the days ahead
    is_inside = rows["start"].between(0, days * DAY, "left")
    origin = log.origin.tz_localize(None) + pd.Timedelta(days=first)
    return replace(
        log,
        rows=rows[is_inside],
        outside=pd.concat([rows[~is_inside], outside]),
        span=days * DAY,
        origin=origin,
        window=f"from {origin.date()} to {(origin + pd.Timedelta(days=days - 1)).date()}",
        saved=log.saved - first * DAY,
    )
