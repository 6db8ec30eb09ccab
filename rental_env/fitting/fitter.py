"""Puts the estimates together into an instance."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from rental_env.fitting.ahead import Outlook
from rental_env.fitting.check import check_fit
from rental_env.fitting.dated import fit_reservations
from rental_env.fitting.estimates import (
    estimate_arrivals,
    estimate_choice,
    estimate_stock,
    estimate_terms,
    split_rentals,
)
from rental_env.fitting.kinds import BESIDE_A_LOG
from rental_env.fitting.notes import Notes, in_the_singular
from rental_env.fitting.parts import to_store
from rental_env.fitting.replay import check_replay, with_rows
from rental_env.fitting.report import Fit
from rental_env.fitting.rows import Log, read_log
from rental_env.fitting.settings import Settings, spell
from rental_env.fitting.trips import fit_trips, with_the_drivers
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import PathLike, explain, money_style, plain, printable


def fit(log: PathLike | pd.DataFrame, **options: Any) -> Fit:
    """Fit an instance to a log file or a DataFrame.

    Args:
        log: A DataFrame, or the path of a CSV, xlsx, Parquet, HTML or iCal file, zipped or not.
        **options: The flags of `rental-env fit`, with underscores. `start`, and `end` or
            `length`, are required. `capacity` is one number or a dict by product. `uses` is a
            list of the flag's texts, or a dict such as `{"house": {"flat": 2}}`.

    Returns:
        The `instance`, with an account of what was left out and assumed.

    Raises:
        ValueError: An option is not valid, or the log cannot be read without a guess.
        OSError: The file cannot be opened.
    """
    return fit_with_sources(log, options).fit


class Sources(NamedTuple):
    """A fit with what it was made from, so that it can be made again."""

    fit: Fit
    log: Log  # as it was read
    settings: Settings
    rentals: pd.DataFrame  # in the instance's types and products, with what each paid
    doubts: list[str]  # those of the fit's warnings that could turn any advice
    outlook: Outlook | None  # Under --ahead, the log, the settings and the rentals are its past's.

    def as_asked(self, instance: Instance) -> Instance:
        """From a fit of the `log`, the instance that the user asked for."""
        return self.outlook.from_today(instance) if self.outlook else instance


def fit_with_sources(log: PathLike | pd.DataFrame, options: dict[str, Any]) -> Sources:
    options = dict(options)
    if isinstance(options.get("capacity"), dict):
        options["capacities"] = options.pop("capacity")
    if not isinstance(log, pd.DataFrame):
        options.setdefault("name", _name_of(log))
    try:
        settings = Settings(**plain(options))
        notes = Notes()
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    try:
        return _fit(read_log(log, settings, notes), settings, notes)
    except ValueError as error:
        if isinstance(error, ValidationError):
            error = ValueError(f"the log gives no valid instance: {explain(error)}")
        if isinstance(log, pd.DataFrame):
            raise error from None
        raise ValueError(f"{os.fspath(log)}: {error}") from None


def _name_of(path: PathLike) -> str:
    name = re.sub(r"(?i)(\.(csv|tsv|txt|xlsx?|html?|ics|parquet|gz|zip))+$", "", Path(path).name)
    return printable(name).strip()[:200] or "fitted"


def _fit(as_read: Log, settings: Settings, notes: Notes) -> Sources:
    outlook = Outlook(as_read, settings, notes) if settings.ahead else None
    if outlook:
        as_read = outlook.past
        settings = outlook.settings
    log, instance, rentals = MODELS[settings.kind](as_read, settings, notes)
    if settings.demand != 1:
        notes.assume(f"Demand is {settings.demand:g} times that estimate (--demand).")
    if settings.replay:
        instance = with_rows(instance, log, rentals, settings, notes)
        check = check_replay(instance, rentals, notes)
    else:
        check = check_fit(instance, log, rentals, settings, notes)
    instance = with_the_drivers(instance, rentals, settings, notes)
    summary = _summarise(log, instance, rentals)
    past = books = None
    if outlook:
        past = instance
        instance = outlook.from_today(past)
        outlook.warn_of(instance, past)
        books = outlook.books.by_night()
        summary = outlook.summary(instance)
    doubts = [text for text in notes.warnings if text not in notes.harmless]
    texts = notes.assumptions, notes.warnings, doubts, summary
    assumptions, warnings, doubts, summary = (list(map(in_the_singular, own)) for own in texts)
    named = _with_names(rentals, log, settings)
    told = dict(+notes.left_out), assumptions, warnings, summary
    result = Fit(instance, named, notes.rows, *told, check, past, books)
    return Sources(result, as_read, settings, rentals, doubts, outlook)


def _with_names(rentals: pd.DataFrame, log: Log, settings: Settings) -> pd.DataFrame:
    """The rentals as users get them."""
    unused = ["chosen", "request", "batch", "whole", "priced"]
    if not settings.reservations:
        unused.append("cancelled")
    if not settings.units:
        unused.append("units")
    rentals = rentals.drop(columns=unused, errors="ignore").reset_index(drop=True)
    labels = {"product": log.products, "destination": log.products, "type": log.types}
    for column, names in labels.items():
        if column in rentals:
            rentals[column] = pd.Categorical.from_codes(rentals[column], names)
    return rentals


def _fit_rentals(log: Log, settings: Settings, notes: Notes) -> tuple[Log, Instance, pd.DataFrame]:
    """For customers who walk in, or book ahead for a length that nobody knows."""
    log, parts = split_rentals(log, settings, notes)
    rentals = log.rows[log.rows["chosen"]].reset_index(drop=True)
    stock = estimate_stock(log, rentals, settings, notes)
    choices = estimate_choice(log, settings, notes)
    arrivals = estimate_arrivals(log, parts, choices, stock, settings, notes)
    fees, durations, rentals["fee"], lengths = estimate_terms(
        log, parts, rentals, arrivals.period, settings, notes
    )
    types = []
    for z, name in enumerate(log.types):
        terms = {"fees": fees[z], "duration": durations[z], "part": to_store(parts[z], name)}
        types.append({"name": name} | terms | arrivals.by_type[z])
    instance = Instance(
        name=settings.name,
        description=settings.description,
        horizon=arrivals.horizon,
        period_seconds=arrivals.period,
        types=types,
        **log.supply.fields(log.products, stock.capacities),
    )
    return log, instance, rentals.assign(whole=lengths)


MODELS = ByKind(
    "a fit",
    {WALK_IN: _fit_rentals, BOOKING: _fit_rentals, DATED: fit_reservations, ONE_WAY: fit_trips},
)


def _summarise(log: Log, instance: Instance, bookings: pd.DataFrame) -> list[str]:
    rentals = bookings[~bookings["cancelled"]]
    closed = rentals["length"][~rentals["open"]]
    revenue = rentals["fee"].sum()
    mean = f", a mean length of {spell(closed.mean())}" if len(closed) else ""
    gone = len(bookings) - len(rentals)
    more = f" Another {gone:,} bookings were cancelled." if gone else ""
    time = BESIDE_A_LOG.of(instance).time_in_words(instance)
    summary = [
        f"The log has {len(rentals):,} rentals{mean} and revenue of"
        f" {revenue:{money_style(revenue)}}.{more}",
        f"The instance has {len(log.products)} products, {len(instance.types)} types and {time}"
        f" {log.window}.",
    ]
    if instance.replay:
        summary.append(
            f"It holds {len(bookings):,} real bookings, each with its time, type, product, length"
            " and fee. Share it only with those who may see the log."
        )
    return summary
