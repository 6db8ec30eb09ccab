"""From the named columns to clean rows, with an account of those left out."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rental_env import limits
from rental_env.fitting.reading import Table, read_table
from rental_env.fitting.report import Notes
from rental_env.fitting.rules import Filter
from rental_env.fitting.settings import DAY, Settings, flag
from rental_env.fitting.times import Clock, joined
from rental_env.fitting.values import Parsed, example, flags, numbers, texts
from rental_env.storage import PathLike

_GOLDEN = 0.6180339887498949
_ROLES = ("start", "end", "length", "product", "type", "fee", "booked", "lead", "request", "chosen")


@dataclass(frozen=True)
class Log:
    """Times are in seconds from the first period.

    `rows` has one row for each offered product, which in a plain log is the one rented: `request`,
    `type` and `product` as numbers from 0 (-1 for no product), `chosen`, `start`, `lead`, `length`,
    `open` (then `length` is the time so far) and `fee` as written.
    """

    rows: pd.DataFrame
    products: list[str]
    types: list[str]
    span: float
    date_only: bool
    window: str


class _Sieve:
    """Leaves each row out for the first reason that applies to it."""

    def __init__(self, table: Table, settings: Settings, notes: Notes) -> None:
        self.table, self._settings, self._notes = table, settings, notes
        self.kept = pd.Series(True, table.frame.index)

    def drop(self, rows: pd.Series, reason: str) -> None:
        if count := int((rows & self.kept).sum()):
            self._notes.left_out[reason] += count
            self.kept &= ~rows

    def readable(self, result: Parsed, column: str, what: str) -> pd.Series:
        """A stray bad cell costs its row. Many mean that the column is not understood."""
        bad = result.unreadable & self.kept
        if bad.any():
            cell = example(joined(self.table.parts(column))[bad])
            if bad.sum() > max(2, 0.02 * self.kept.sum()) or bad.sum() == self.kept.sum():
                raise ValueError(
                    f"{bad.sum():,} values in column {column!r} are not {what} ({cell})"
                )
            self.drop(bad, f"{column!r} is not {what} (first at {cell})")
        return result.values

    def total(self, column: str) -> Parsed:
        """A column's numbers, or the sum of several columns'."""
        decimal, commas = self._settings.decimal, self.table.comma_separated
        values, bad = zip(
            *(numbers(part, decimal, commas) for part in self.table.parts(column)), strict=True
        )
        return Parsed(
            pd.concat(values, axis=1).sum(axis=1, min_count=1), pd.concat(bad, axis=1).any(axis=1)
        )

    def labels(self, column: str) -> pd.Series:
        first, *others = (texts(part) for part in self.table.parts(column))
        labels = first.str.cat(others, sep=" / ") if others else first
        return labels.mask(labels.isin(["NULL", "#N/A"]), "")


def read_log(source: PathLike | pd.DataFrame, settings: Settings, notes: Notes) -> Log:
    filters = [Filter.parse(text) for text in settings.where]
    named = {role: getattr(settings, role) for role in _ROLES if getattr(settings, role)}
    columns = list(dict.fromkeys([*named.values(), *(rule.column for rule in filters)]))
    table = read_table(source, columns, settings, notes)
    notes.rows = len(table.frame)
    sieve = _Sieve(table, settings, notes)
    for text, rule in zip(settings.where, filters, strict=True):
        verdict = rule.keeps(joined(table.parts(rule.column)), lambda: sieve.total(rule.column))  # noqa: B023
        sieve.drop(~sieve.readable(verdict, rule.column, "a number"), f"not {text}")
    times: dict[str, pd.Series] = {
        role: joined(table.parts(named[role]))
        for role in ("start", "end", "booked")
        if role in named
    }
    clock = Clock(times, settings, notes)
    rows = _times(sieve, clock, settings, notes)

    rows["chosen"], rows["request"] = True, rows.index
    if settings.chosen and settings.request:
        rows["chosen"] = (
            sieve.readable(flags(table.parts(settings.chosen)[0]), settings.chosen, "a yes or no")
            == 1
        )
        rows["request"] = sieve.labels(settings.request)
        sieve.drop(rows["request"] == "", "no request id")
    rows["product"] = sieve.labels(settings.product)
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
        _whole_requests(rows, sieve)
    sieve.drop(rows["lead"].isna(), "no booking time")
    sieve.drop(rows["lead"] < 0, "booked after it starts")
    since, until = _window(rows, sieve, clock, settings, notes)
    rows = rows[sieve.kept].reset_index(drop=True)
    rows["start"] -= since
    rows["request"] = pd.factorize(rows["request"])[0]
    _book_within(rows, clock.date_only["start"], notes)
    rows["product"], products = _numbered(rows["product"], "products", limits.PRODUCTS, notes)
    rows["type"], types = _numbered(rows["type"], "types", limits.TYPES, notes)
    window = f"from {clock.spell(since)} to {clock.spell(until)}"
    return Log(rows, products, types, until - since, clock.date_only["start"], window)


def _times(sieve: _Sieve, clock: Clock, settings: Settings, notes: Notes) -> pd.DataFrame:
    start = sieve.readable(clock.seconds("start"), settings.start, "a date")
    sieve.drop(start.isna(), "no start")

    def from_start(role: str) -> pd.Series:
        moments = clock.seconds(role, not_before=start if role == "end" else None)
        moments = sieve.readable(moments, getattr(settings, role), "a date")
        if clock.date_only[role] or (clock.date_only["start"] and role == "booked"):
            return clock.days(role) - clock.days("start")
        return moments - start

    def amount(role: str) -> pd.Series:
        unit, column = getattr(settings, f"{role}_unit"), getattr(settings, role)
        if unit is None and not clock.date_only["start"]:
            raise ValueError(
                f"give {flag(f'{role}_unit')}, such as second or day, for column {column!r}"
            )
        if unit is None:
            notes.assume(f"{column!r} is in days ({flag(f'{role}_unit')}).")
        return sieve.readable(sieve.total(column), column, "a number") * (unit or DAY)

    length = from_start("end") if settings.end else amount("length")
    lead = -from_start("booked") if settings.booked else amount("lead") if settings.lead else 0.0
    if settings.as_of:
        last = clock.option(settings.as_of, "--as-of")
        sieve.drop(start > last, "it starts after --as-of")
        length = length.mask(start + length > last)
    else:
        last = np.fmax(start, start + length)[sieve.kept].max()
    rows = pd.DataFrame({"start": start, "lead": lead, "open": length.isna()})
    rows["length"] = length.fillna(last - start)
    rows.attrs["last"] = last
    return rows


def _whole_requests(rows: pd.DataFrame, sieve: _Sieve) -> None:
    """Keep or leave out a request as a whole: a part of an offer would bias the weights."""
    requests = pd.Series(pd.factorize(rows["request"])[0], rows.index)
    lost = (rows["chosen"] & ~sieve.kept).groupby(requests).transform("any")
    sieve.drop(lost, "the chosen row of its request was left out")
    several = (rows["chosen"] & sieve.kept).groupby(requests).transform("sum") > 1
    sieve.drop(several, "its request has more than one chosen row")
    # The chosen row speaks for the request, and its product is listed once.
    order = rows["chosen"][sieve.kept].sort_values(ascending=False, kind="stable").index
    shared = rows.loc[order, ["start", "lead", "type"]].groupby(requests[order]).transform("first")
    rows.loc[order, ["start", "lead", "type"]] = shared
    repeats = (
        rows.loc[order, ["request", "product"]].duplicated().reindex(rows.index, fill_value=False)
    )
    sieve.drop(repeats, "its product is already in the request")


def _window(
    rows: pd.DataFrame, sieve: _Sieve, clock: Clock, settings: Settings, notes: Notes
) -> tuple[float, float]:
    since = clock.option(settings.since, "--since") if settings.since else -np.inf
    until = clock.option(settings.until, "--until", whole_day=True) if settings.until else np.inf
    sieve.drop((rows["start"] < since) | (rows["start"] >= until), "it starts outside the window")
    kept = rows[sieve.kept]
    if not kept["chosen"].any():
        reasons = "; ".join(f"{count:,} rows: {why}" for why, count in notes.left_out.items())
        raise ValueError(f"no rentals are left to fit ({reasons or 'the log has none'})")
    if count := int((kept["open"] & kept["chosen"]).sum()):
        notes.assume(
            f"{count:,} rentals had not ended by {clock.spell(rows.attrs['last'])} (--as-of),"
            " and count as lasting at least until then."
        )
    first, last = kept["start"].min(), kept["start"].max()
    grain = DAY if clock.date_only["start"] else 3600 if last - first > 2 * DAY else 60
    return (
        since if settings.since else first // grain * grain,
        until if settings.until else (last // grain + 1) * grain,
    )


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
        names[label] = usual.setdefault(
            unicodedata.normalize("NFKC", label).casefold().rstrip("."), composed
        )
        limits.check_size(f"the number of {what}, counted so far,", len(usual), limit)
        if names[label] != composed:
            notes.assume(f"Among the {what}, {label!r} is {names[label]!r}.")
    codes, found = pd.factorize(labels.map(names), sort=True)
    return codes, found.tolist()
