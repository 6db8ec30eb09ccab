"""From the named columns to clean rows, with an account of those left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import Clock, label_key, numbered, read_table
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.rows.oddities import warn_of_oddities
from rental_env.fitting.rows.requests import keep_whole_requests, read_offers
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.starts_and_lengths import (
    book_within,
    cut_window,
    date_columns,
    read_times,
)
from rental_env.fitting.settings import Settings
from rental_env.support import PathLike, limits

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
    selection = Selection(table, settings, notes)
    rows = read_offers(selection, settings, notes)
    for rule in filters:
        selection.filter(rule, rows)
    clock = Clock(date_columns(table, named), settings, notes)
    times, last = read_times(selection, clock, settings, notes)
    rows = rows.join(times)
    rows["type"] = (
        selection.labels(settings.type).replace("", "unknown") if settings.type else "customer"
    )
    rows["fee"] = (
        selection.readable(selection.total(settings.fee), settings.fee, "a number")
        if settings.fee
        else np.nan
    )
    selection.drop(rows["chosen"] & (rows["product"] == ""), "no product")
    selection.drop(rows["chosen"] & (rows["length"] < 0), "it ends before it starts")
    selection.drop(rows["chosen"] & (rows["fee"] < 0), "a negative fee")
    if settings.request:
        keep_whole_requests(rows, selection)
    selection.drop(rows["lead"] < 0, "booked after it starts")
    if selection.faulty > 0.05 * selection.kept.sum():
        notes.warnings.append(
            f"{selection.faulty:,} rows were left out as faulty, so demand is understated."
        )
    returned = rows[selection.kept & rows["chosen"] & ~rows["open"]]
    since, until = cut_window(rows, selection, clock, settings, notes)
    rows = rows[selection.kept].assign(
        start=rows["start"] - since, request=lambda kept: pd.factorize(kept["request"])[0]
    )
    if count := int((rows["open"] & rows["chosen"]).sum()):
        notes.assume(
            f"{count:,} rentals had not ended by {clock.spell(last)} (--as-of), and count as"
            " lasting at least until then."
        )
    warn_of_oddities(rows[rows["chosen"]], until - since, notes)
    book_within(rows, clock.date_only["start"], notes)
    rows["product"], products = numbered(rows["product"], "products", limits.PRODUCTS, notes)
    rows["type"], types = numbered(rows["type"], "types", limits.TYPES, notes)
    window = f"from {clock.spell(since)} to {clock.spell(until)}"
    earlier = _out_at(since, returned, products)
    date_only, whole_days = clock.date_only["start"], clock.by_days("end")
    return Log(rows, earlier, products, types, until - since, date_only, whole_days, window)


def _out_at(since: float, rentals: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    ends = rentals["start"] + rentals["length"] - since
    out = (rentals["start"] < since) & (ends > 0)
    number_of = {label_key(name): i for i, name in enumerate(products)}
    numbers = [number_of.get(label_key(label), -1) for label in rentals["product"][out]]
    return pd.DataFrame({"product": numbers, "end": ends[out]})
