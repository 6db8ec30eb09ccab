"""Puts the estimates together into an instance with a calendar."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.cancellations import cancel_chances
from rental_env.fitting.dated.capacities import estimate_capacities
from rental_env.fitting.dated.closures import History
from rental_env.fitting.dated.cuts import choose_parts
from rental_env.fitting.dated.demand import Demand, estimate_demand
from rental_env.fitting.dated.fees import Prices, estimate_prices
from rental_env.fitting.dated.overbooking import choose_overbooking, overbooking_of_rows
from rental_env.fitting.estimates import (
    CROWDED,
    assumed_no_purchase,
    explain_turned_away,
    rounded_fee,
)
from rental_env.fitting.notes import Notes, counted, lines
from rental_env.fitting.parts import parts_of, split_types, to_store
from rental_env.fitting.rows import Log, total_fees
from rental_env.fitting.settings import DAY, Settings
from rental_env.fitting.simulation import enough_episodes
from rental_env.problem import Calendar, CustomerType, Instance, Part, Stays
from rental_env.support import Bools, Floats, Ints, derive_seed

_NIGHTS_KEPT = 0.995  # of all, when a few very long stays are cut short
_MUCH_CUT = 0.05  # of all the days of lead, or of all the nights
_LEAD_SPARE = 1.5  # times the lead that 19 bookings in 20 are within
_LONGEST_LEAD = 365  # days
SPARE_PERIODS = 1.5  # times the busiest day's requests, so that chance may crowd a day
_ROUNDS_OF_RAISING = 4  # the demand, until it gives the log's bookings
_RAISE_EXPONENT = 2  # above 1, since bookings grow more slowly than requests
_MOST_RAISE = 1.2  # as a factor on the demand
_EARLY = 60 * DAY  # Older bookings cancel at another rate, and are most of what is on the books.
_WALK = 2  # times the mean fee of a night


def busiest_day(days: int, types: list[dict[str, Any]], from_day_0: bool = False) -> float:
    """The requests that are expected on it."""
    blank = Calendar(days=days, periods_per_day=1)
    stays = Stays(blank, [CustomerType(**fields) for fields in types], from_day_0)
    return float(stays.by_day.sum(axis=1).max())


def fit_reservations(
    log: Log, settings: Settings, notes: Notes
) -> tuple[Log, Instance, pd.DataFrame]:
    """The log in the instance's types, the instance, and the bookings with what each paid."""
    model = _Model(log, settings, notes)
    rows = model.log.rows.assign(whole=model.log.rows["length"])
    if settings.replay:
        if count := _undated(rows):
            notes.assume(f"{count:,} cancellations have no date (--cancelled-on), and get a guess.")
        overbook = overbooking_of_rows(model.with_days.by_unit(model.log.supply), settings, notes)
        instance = model.build(overbook, notes, settings.scale)
        notice = np.where(rows["cancelled"], model.with_days.notice * DAY, np.nan)
        return model.log, instance, rows.assign(notice=notice, fee=model.fees_of_rows())
    share = choose_overbooking(
        model.history, model.capacities.sold, model.days, model.build, settings, notes
    )
    factor = _raise_for_undated_cancellations(model, share, notes)
    instance = model.build(share, notes, factor * settings.scale)
    return model.log, instance, rows


def _undated(rows: pd.DataFrame) -> int:
    return int((rows["cancelled"] & rows["notice"].isna()).sum())


def _raise_for_undated_cancellations(model: "_Model", overbook: float, notes: Notes) -> float:
    """A factor on the requests. Guessed days of cancellation leave nights looking open too long."""
    rows = model.log.rows
    factor = 1.0
    if not (count := _undated(rows)):
        return factor
    for _ in range(_ROUNDS_OF_RAISING):
        booked = enough_episodes(model.build(overbook, Notes(), factor)).booked
        factor = float(
            np.clip(factor * (len(rows) / max(booked, 1)) ** _RAISE_EXPONENT, 1, _MOST_RAISE)
        )
    told = (
        f"{count:,} cancellations have no date (--cancelled-on). When they came is inferred from"
        " how the share that cancels grows with the lead, and from when their units were sold"
        " again."
    )
    if round(factor, 2) > 1:
        told += (
            f" Requests are raised by {factor - 1:.0%}, for offer-all to take the log's bookings."
        )
    notes.assume(told)
    notes.causes.append("The days of the cancellations had to be guessed (--cancelled-on).")
    return factor


class _Model:
    """All that does not depend on how far the business overbooks."""

    def __init__(self, log: Log, settings: Settings, notes: Notes) -> None:
        self._settings = settings
        self.days = round(log.span / DAY)
        self._longest_lead, self._longest_stay = _extent(log.rows, settings, notes)
        self._nights = self.days + self._longest_stay - 1
        self._weekdays = (log.origin.weekday() + np.arange(self._nights + 1)) % 7 + 1
        rows = log.rows.assign(priced=log.rows["fee"].notna() | (settings.fee is None))
        rows["fee"] = total_fees(rows, rows["length"].to_numpy(), settings, notes)
        self.log, self._parts = self._split(replace(log, rows=rows), notes)
        self._bookings = self._clipped(self.log)
        self._prices = self._estimate_prices(self.log, settings.min_rows)
        self._outside = assumed_no_purchase(settings, notes)
        self._demands: dict[float, dict[int, Demand]] = {}
        everyone, own = self._all_that_held_a_night()
        told = Notes() if settings.ahead else notes  # which has told of a whole year's
        self.capacities = estimate_capacities(self.log, everyone, self.days, settings, told)
        overbook = settings.overbook or (settings.like.overbook if settings.like else 0)
        self.history = History(
            everyone, self.log.supply, self._nights, self.capacities.limit(overbook)
        )
        # The history has guessed the days of the cancellations that the log does not date.
        notice = self.history.notice[own].clip(None, self._bookings.lead)
        self.with_days = self._bookings._replace(notice=notice)
        self._cancel = cancel_chances(self.with_days, len(self._parts), self._longest_lead)

    def _all_that_held_a_night(self) -> tuple[Bookings, Ints]:
        """The bookings, with those outside the window that closed its dates, and where ours lie."""
        outside = self.log.outside[self.log.outside["product"] >= 0].assign(type=0)
        rows = pd.concat([self.log.rows, outside]).sort_index()
        bookings = Bookings.of(rows)
        overlaps = (bookings.day < self._nights) & (bookings.day + bookings.nights > 0)
        return bookings.take(overlaps), rows.index[overlaps].get_indexer(self.log.rows.index)

    def fees_of_rows(self) -> Floats:
        """A row with no price gets one like the others', or its fee would tell that it cancels."""
        rows = self.log.rows
        is_unknown = rows["cancelled"] & ~rows["priced"]
        usual = self._prices.of(self._bookings)
        levels = _levels(self._paid(self.log), usual, self._bookings, rows["priced"].to_numpy())
        return np.where(is_unknown, levels * usual, rows["fee"])

    def _clipped(self, log: Log) -> Bookings:
        return Bookings.of(log.rows).clipped(self._longest_lead, self._longest_stay)

    def _paid(self, log: Log) -> Floats:
        """For the nights that are kept."""
        kept = self._clipped(log).nights / Bookings.of(log.rows).nights
        return log.rows["fee"].to_numpy() * kept

    def _estimate_prices(self, log: Log, min_rows: int) -> Prices:
        bookings = self._clipped(log)
        shape = (len(log.types), len(log.products))
        stays = ~bookings.cancelled & log.rows["priced"].to_numpy()
        return estimate_prices(
            bookings.take(stays), self._paid(log)[stays], shape, self._nights, min_rows
        )

    def _split(self, log: Log, notes: Notes) -> tuple[Log, list[Part]]:
        bookings = self._clipped(log)
        priced = log.rows["priced"].to_numpy()
        usual = self._estimate_prices(log, 1).of(bookings)
        traits = {
            "lead": log.rows["lead"].to_numpy(float),
            # Not money, but a multiple of the usual fee, as in `Part`.
            "fee": _levels(self._paid(log), usual, bookings, priced),
            "weekdays": self._weekdays[bookings.day],
        }
        if self._settings.like:
            parts = parts_of(self._settings.like)
        else:
            known = bookings.take(priced)
            their_traits = {field: values[priced] for field, values in traits.items()}
            early = _EARLY if self._settings.ahead else None
            parts = choose_parts(
                log.types, known.type, their_traits, known.nights, usual[priced], early
            )
            _explain_parts(parts, notes)
        return split_types(log, parts, traits, self._settings, notes), parts

    def _demands_at(self, overbook: float) -> dict[int, Demand]:
        if overbook not in self._demands:
            bookings = self._bookings
            stay = self._longest_stay
            width = self._settings.bin
            limit = self.capacities.limit(overbook)
            openings = self.history.openings(limit, self.days, self._longest_lead, stay)
            days = max(round(width / DAY), 1) if width else None
            self._demands[overbook] = {
                z: estimate_demand(
                    bookings.take(bookings.type == z),
                    self._days_of(z),
                    openings,
                    stay,
                    self._outside,
                    days,
                )
                for z in np.unique(bookings.type).tolist()
            }
        return self._demands[overbook]

    def _days_of(self, z: int) -> Bools:
        """Those on which the type checks in."""
        return np.isin(self._weekdays[: self.days], self._parts[z].weekdays or range(1, 8))

    def build(self, overbook: float, notes: Notes, factor: float = 1.0) -> Instance:
        """`factor` multiplies the requests."""
        settings = self._settings
        demands = self._demands_at(overbook)
        counts = len(self._bookings.day), len(self.log.products)
        _explain(demands, factor / settings.scale, *counts, self._outside, notes)
        types = [self._type(z, demands.get(z), factor) for z in range(len(self._parts))]
        rates = _digits(self._prices.rates, 4)
        calendar = {
            "days": self.days,
            "overbook": overbook,
            "rates": rates if np.ptp(rates) else None,
        }
        calendar["walk_cost"] = self._walk_cost(
            np.max([z["fees"] for z in types]) * max(rates), overbook, notes
        )
        calendar["periods_per_day"] = periods = self._periods_per_day(types, notes)
        return Instance(
            name=settings.name,
            description=settings.description,
            calendar=calendar,
            period_seconds=DAY / periods,
            types=types,
            **self.log.supply.fields(self.log.products, self.capacities.units),
        )

    def _type(self, z: int, demand: Demand | None, factor: float) -> dict[str, Any]:
        if demand is None:  # one of --like that did not come
            lead, nights = (
                np.eye(1, size)[0] for size in (self._longest_lead + 1, self._longest_stay)
            )
            demand = Demand(np.zeros(self.days), lead, nights, np.ones(len(self.log.products)), ())
        return {
            "name": self.log.types[z],
            "requests": _digits(demand.requests * factor),
            "lead": _digits(demand.lead),
            "nights": _digits(demand.nights),
            "cancel": _digits(self._cancel[z]) if self._cancel[z].any() else None,
            "fees": [rounded_fee(x) for x in self._prices.fees[z] * (demand.weights > 0)],
            "choice": {
                "model": "mnl",
                "weights": _digits(demand.weights),
                "outside": self._outside,
            },
            "part": to_store(self._parts[z], self.log.types[z]),
        }

    def _walk_cost(self, dearest: float, overbook: float, notes: Notes) -> float:
        given = self._settings.walk_cost
        stays = self.log.rows[~self.log.rows["cancelled"]]
        if given is not None:
            if overbook and given < dearest:
                raise ValueError(
                    f"--walk-cost must be at least {dearest:.6g}, the dearest night, so that"
                    " walking a guest never pays"
                )
            return given
        cost = max(_WALK * stays["fee"].sum() / stays["nights"].sum(), dearest * 1.005)
        cost = float(f"{cost:.3g}")
        notes.assume(
            f"Walking a guest who finds no unit costs {cost:,g} a night: twice the mean fee, or the"
            " dearest night's if that is more (--walk-cost)."
        )
        return cost

    def _periods_per_day(self, types: list[dict[str, Any]], notes: Notes) -> int:
        """If that is given and too few, the requests are cut to fit."""
        settings = self._settings
        busiest = busiest_day(self.days, types)
        period = settings.like.period_seconds if settings.like else settings.period
        roomy = SPARE_PERIODS * busiest / (settings.share or 1)  # a replay's file has every row
        periods = max(round(DAY / period) if period else math.ceil(roomy), 1)
        if busiest > periods:
            for z in types:
                z["requests"] = _digits(np.multiply(z["requests"], periods / busiest * (1 - 1e-5)))
            notes.warn(
                f"Requests were cut by {1 - periods / busiest:.1%}, since the busiest day has"
                f" {busiest:.1f} and only {periods} periods. Give a shorter --period, with --like"
                " to the earlier fit.",
                cause=CROWDED,
            )
        return periods


def _levels(paid: Floats, usual: Floats, bookings: Bookings, priced: Bools) -> Floats:
    """What each booking paid, over the usual.

    One with no price pays as another of its type did, for the nearest number of nights.
    """
    levels = np.where(usual > 0, paid / usual.clip(1e-300), 1).round(2)
    rng = np.random.default_rng(derive_seed("levels"))
    for z, nights in np.unique([bookings.type[~priced], bookings.nights[~priced]], axis=1).T:
        known = (bookings.type == z) & priced
        apart = np.abs(bookings.nights[known] - nights)
        alike = levels[known][apart == apart.min()] if known.any() else [1.0]
        unknown = (bookings.type == z) & (bookings.nights == nights) & ~priced
        levels[unknown] = rng.choice(alike, unknown.sum())
    return levels


def _explain_parts(parts: list[Part], notes: Notes) -> None:
    if any(part.weekdays for part in parts):
        notes.assume("Types are split where the nights depend on the day of check-in.")
    if any(part.lead or part.fee for part in parts):
        notes.assume(
            "Types are split where the fee depends on the lead, or spreads widely. The"
            " seller is taken to know which part a guest is in."
        )


def _extent(rows: pd.DataFrame, settings: Settings, notes: Notes) -> tuple[int, int]:
    """The longest lead and stay. A few far beyond the rest are not worth the periods."""
    bookings = Bookings.of(rows)
    if settings.like and settings.like.stays:
        lead = settings.like.stays.longest_lead
        stay = settings.like.stays.longest_stay
    else:
        usual = math.ceil(_LEAD_SPARE * np.quantile(bookings.lead, 0.95))
        lead = min(int(bookings.lead.max()), usual, _LONGEST_LEAD)
        kept = np.bincount(bookings.nights)[:0:-1].cumsum()[::-1].cumsum()
        stay = 1 + int(np.searchsorted(kept, _NIGHTS_KEPT * kept[-1]))
        if settings.replay:
            stay = len(kept)
    for values, most, what, verb in (
        (bookings.lead, lead, "lead", "made more than {} days ahead"),
        (bookings.nights, stay, "length", "for more than {} nights"),
    ):
        if len(cut := rows.index[np.argsort(-values, kind="stable")[: (values > most).sum()]]):
            told = f"{counted(len(cut), 'booking')} {verb.format(most)} ({lines(cut)})"
            notes.assume(f"The {what} is cut to the limit for {told}.")
            if (values - most).clip(0).sum() > _MUCH_CUT * values.sum():
                notes.causes.append(f"The fit cuts the {what} of {told}. Check the dates.")
    return lead, stay


def _explain(
    demands: dict[int, Demand],
    factor: float,
    booked: int,
    products: int,
    outside: float,
    notes: Notes,
) -> None:
    asked = factor * sum(x.requests.sum() for x in demands.values())
    notes.assume(
        f"There were about {asked:,.0f} requests in the log's time, with those who took nothing."
        " Each guest was offered every product that was open for the whole stay."
    )
    explain_turned_away(max(1 - booked / (asked * (1 - outside)), 0.0), products > 1, notes)
    weekly = sum(len(x.pattern) > 1 for x in demands.values())
    seasonal = sum(bool(x.pattern[0].any()) for x in demands.values())
    notes.assume(
        f"Requests follow the weekday for {weekly} of the {len(demands)} types, and the season for"
        f" {seasonal} (--bin)."
    )


def _digits(values: Floats, digits: int = 6) -> list[float]:
    """Keeps the file small."""
    return [float(f"{value:.{digits}g}") for value in values]
