"""From the named columns to clean rows, with an account of those left out."""

import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rental_env import limits
from rental_env.fitting.oddities import overlong, warn_of_oddities
from rental_env.fitting.reading import Table, read_table
from rental_env.fitting.report import Notes
from rental_env.fitting.requests import keep_whole_requests, read_offers
from rental_env.fitting.rules import Filter
from rental_env.fitting.settings import DAY, Settings, flag
from rental_env.fitting.sieve import Sieve
from rental_env.fitting.spans import holds_spans, spans
from rental_env.fitting.times import Clock
from rental_env.fitting.values import added, joined, present, texts
from rental_env.storage import PathLike

_GOLDEN = 0.6180339887498949
_ROLES = ("start", "end", "length", "product", "type", "fee", "booked", "lead", "request", "chosen")


@dataclass(frozen=True)
class Log:
    """Times are in seconds from the first period.

    `rows` has one row for each offered product, which in a plain log is the one rented: `request`,
    `type` and `product` as numbers from 0 (-1 for no product), `chosen`, `start`, `lead`, `length`,
    `open` (then `length` is the time so far), `nights`, and `fee` as written.
    `earlier` has the `product` and `end` of the rentals that were out when the window began.
    """

    rows: pd.DataFrame
    earlier: pd.DataFrame
    products: list[str]
    types: list[str]
    span: float
    date_only: bool  # the starts
    whole_days: bool  # the starts or the ends
    window: str


def read_log(source: PathLike | pd.DataFrame, settings: Settings, notes: Notes) -> Log:
    filters = [Filter.parse(text) for text in settings.where]
    named = {role: getattr(settings, role) for role in _ROLES if getattr(settings, role)}
    columns = list(dict.fromkeys([*named.values(), *(rule.column for rule in filters)]))
    table = read_table(source, columns, settings, notes)
    notes.rows = len(table.frame)
    sieve = Sieve(table, settings, notes)
    rows = read_offers(sieve, settings, notes)
    for rule in filters:
        sieve.filter(rule, rows)
    clock = Clock(_time_columns(table, named), settings, notes)
    times, last = _times(sieve, clock, settings, notes)
    rows = rows.join(times)
    rows["type"] = (
        sieve.labels(settings.type).replace("", "unknown") if settings.type else "customer"
    )
    rows["fee"] = (
        sieve.readable(sieve.total(settings.fee), settings.fee, "a number")
        if settings.fee
        else np.nan
    )
    sieve.drop(rows["chosen"] & (rows["product"] == ""), "no product")
    sieve.drop(rows["chosen"] & (rows["length"] < 0), "it ends before it starts")
    sieve.drop(rows["chosen"] & (rows["fee"] < 0), "a negative fee")
    if settings.request:
        keep_whole_requests(rows, sieve)
    sieve.drop(rows["lead"] < 0, "booked after it starts")
    if sieve.faulty > 0.05 * sieve.kept.sum():
        notes.warnings.append(
            f"{sieve.faulty:,} rows were left out as faulty, so demand is understated."
        )
    returned = rows[sieve.kept & rows["chosen"] & ~rows["open"]]
    since, until = _window(rows, sieve, clock, settings, notes)
    rows = rows[sieve.kept].assign(
        start=rows["start"] - since, request=lambda kept: pd.factorize(kept["request"])[0]
    )
    if count := int((rows["open"] & rows["chosen"]).sum()):
        notes.assume(
            f"{count:,} rentals had not ended by {clock.spell(last)} (--as-of), and count as"
            " lasting at least until then."
        )
    warn_of_oddities(rows[rows["chosen"]], until - since, notes)
    _book_within(rows, clock.date_only["start"], notes)
    rows["product"], products = _numbered(rows["product"], "products", limits.PRODUCTS, notes)
    rows["type"], types = _numbered(rows["type"], "types", limits.TYPES, notes)
    window = f"from {clock.spell(since)} to {clock.spell(until)}"
    earlier = _out_at(since, returned, products)
    date_only, whole_days = clock.date_only["start"], clock.by_days("end")
    return Log(rows, earlier, products, types, until - since, date_only, whole_days, window)


def _time_columns(table: Table, named: dict[Any, str]) -> dict[str, pd.Series]:
    columns = {
        role: table.parts(named[role]) for role in ("start", "end", "booked") if role in named
    }
    ends = table.positions[named["end"]] if "end" in named else []
    if len(ends) > 1 and ends[0] == table.positions[named["start"]][0]:
        # Start and end share their date, so only the end's time shows whether there is one.
        day, *_, time = columns["end"]
        columns["end"][0] = texts(day).where(day.index.isin(present(time).index), "")
    return {role: joined(parts) for role, parts in columns.items()}


def _times(
    sieve: Sieve, clock: Clock, settings: Settings, notes: Notes
) -> tuple[pd.DataFrame, float]:
    """Each row's times, and the moment at which the log was saved."""
    filtered = ~sieve.kept
    start = sieve.readable(clock.seconds("start"), settings.start, "a date")
    sieve.drop(start.isna(), "no start")

    def from_start(role: str) -> pd.Series:
        moments = clock.seconds(role, not_before=start if role == "end" else None)
        moments = sieve.readable(moments, getattr(settings, role), "a date")
        if not clock.by_days(role):
            return moments - start
        if clock.date_only[role] != clock.date_only["start"]:
            notes.assume(
                f"Only one of {settings.start!r} and {getattr(settings, role)!r} has times of day,"
                " so the time between them is in whole days."
            )
        return clock.midnights(role) * DAY

    def amount(role: str) -> pd.Series:
        unit, column = getattr(settings, f"{role}_unit"), getattr(settings, role)
        option, parts = flag(f"{role}_unit"), sieve.table.parts(column)
        if all(map(holds_spans, parts)):
            seconds = added(spans(part, unit, option) for part in parts)
            return sieve.readable(seconds, column, "a length of time")
        if unit is None and not clock.date_only["start"]:
            raise ValueError(f"give {option}, such as second or day, for column {column!r}")
        if unit is None:
            notes.assume(f"{column!r} is in days ({option}).")
        return sieve.readable(sieve.total(column), column, "a number") * (unit or DAY)

    length = from_start("end") if settings.end else amount("length")
    lead = -from_start("booked") if settings.booked else amount("lead") if settings.lead else 0.0
    if isinstance(lead, pd.Series) and (count := int((lead.isna() & sieve.kept).sum())):
        notes.assume(f"{count:,} rows with no booking time were booked when they started.")
        lead = lead.fillna(0)
    if settings.as_of:
        last = clock.option(settings.as_of, "--as-of", whole_day=not clock.date_only["start"])
        sieve.drop(start > last, "it starts after --as-of", asked=True)
        length = length.mask(start + length > last)
    else:
        # Rows that a filter left out may be reservations for later, so they do not count.
        latest = np.fmax(start, start + length.mask(overlong(length)))
        last, later = latest[sieve.kept].max(), latest[filtered].max()
        if later - last > 0.1 * (last - start)[length.isna() & sieve.kept].mean():
            notes.warnings.append(
                f"Rows that were left out run until {clock.spell(later)}. If the log was saved"
                " then, give --as-of: open rentals have lasted longer than assumed."
            )
    rows = pd.DataFrame({"start": start, "lead": lead, "open": length.isna()})
    nights = _nights(length, clock, settings)
    return rows.assign(length=length.fillna(last - start), nights=nights), last


def _nights(length: pd.Series, clock: Clock, settings: Settings) -> pd.Series:
    """A stay from 15:00 to 11:00 is one night."""
    if settings.end:
        return clock.midnights("end")
    return length / DAY if clock.date_only["start"] else (clock.wall("start") % DAY + length) // DAY


def _window(
    rows: pd.DataFrame, sieve: Sieve, clock: Clock, settings: Settings, notes: Notes
) -> tuple[float, float]:
    since = clock.option(settings.since, "--since") if settings.since else -np.inf
    until = clock.option(settings.until, "--until", whole_day=True) if settings.until else np.inf
    sieve.drop(
        (rows["start"] < since) | (rows["start"] >= until),
        "it starts outside the window",
        asked=True,
    )
    kept = rows[sieve.kept]
    if not kept["chosen"].any():
        reasons = "; ".join(f"{count:,} rows: {why}" for why, count in notes.left_out.items())
        raise ValueError(f"no rentals are left to fit ({reasons or 'the log has none'})")
    first, last = kept["start"].min(), kept["start"].max()
    grain = DAY if clock.date_only["start"] else 3600 if last - first > 2 * DAY else 60
    return (
        since if settings.since else first // grain * grain,
        until if settings.until else (last // grain + 1) * grain,
    )


def _out_at(since: float, rentals: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    ends = rentals["start"] + rentals["length"] - since
    out = (rentals["start"] < since) & (ends > 0)
    number_of = {_label_key(name): i for i, name in enumerate(products)}
    numbers = [number_of.get(_label_key(label), -1) for label in rentals["product"][out]]
    return pd.DataFrame({"product": numbers, "end": ends[out]})


def _book_within(rows: pd.DataFrame, date_only: bool, notes: Notes) -> None:
    """An episode starts with no bookings, so those made earlier have to come during it."""
    early = rows["lead"] > rows["start"]
    if early.any():
        evenly = (rows["request"] * _GOLDEN % 1)[early]  # with no randomness
        before = rows["start"][early]
        rows.loc[early, "lead"] = (
            (before + DAY) * evenly // DAY * DAY if date_only else (before * evenly).round()
        )
        notes.assume(
            f"{(early & rows['chosen']).sum():,} rentals were booked before the window. They count"
            " as booked between its start and their own, which shortens lead times."
        )


def _label_key(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def _numbered(
    labels: pd.Series, what: str, limit: int, notes: Notes
) -> tuple[np.ndarray, list[str]]:
    """Spellings that differ only in case or a final full stop count as the commonest of them."""
    usual: dict[str, str] = {}
    names = {}
    for label in (
        labels[labels != ""]
        .value_counts()
        .sort_index()
        .sort_values(ascending=False, kind="stable")
        .index
    ):
        composed = unicodedata.normalize("NFC", label)
        names[label] = usual.setdefault(_label_key(label), composed)
        limits.check_size(f"the number of {what}, counted so far,", len(usual), limit)
        if names[label] != composed:
            notes.assume(f"Among the {what}, {label!r} is {names[label]!r}.")
    codes, found = pd.factorize(labels.map(names), sort=True)
    return codes, found.tolist()
