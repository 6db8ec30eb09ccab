"""From the named columns to clean rows, with an account of those left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import Clock, Wanted, joined, label_key, numbered, read_table
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.rows.instalments import merge_rows, read_ids
from rental_env.fitting.rows.oddities import (
    find_batches,
    warn_of_lost_units,
    warn_of_repeats,
    warn_of_typos,
)
from rental_env.fitting.rows.requests import keep_whole_requests, read_offers
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.starts_and_lengths import (
    cut_window,
    date_columns,
    lead_in,
    read_times,
    settle_empty_stays,
)
from rental_env.fitting.settings import DAY, Settings, spell
from rental_env.support import PathLike, limits

_ROLES = (
    "start",
    "end",
    "length",
    "product",
    "type",
    "fee",
    "booked",
    "lead",
    "request",
    "chosen",
    "id",
)


@dataclass(frozen=True)
class Log:
    """Times are in seconds from the first period.

    `rows` has one row for each offered product, which in a plain log is the one rented: `request`,
    `type` and `product` as numbers from 0 (-1 for no product), `chosen`, `start`, `lead`, `length`,
    `open` (then `length` is the time so far), `nights`, `fee` as written, and `batch` for a
    start that many rows share.
    `earlier` has the `product` and `end` of the rentals that were out when the window began.
    """

    rows: pd.DataFrame
    earlier: pd.DataFrame
    products: list[str]
    types: list[str]
    span: float
    opens: float  # the start of the window, after a time in which only bookings come
    origin: pd.Timestamp  # the local time of the first period
    date_only: bool  # the starts
    window: str


def read_log(source: PathLike | pd.DataFrame, settings: Settings, notes: Notes) -> Log:
    selection, clock, rows, last = _read_rows(source, settings, notes)
    returned = rows[selection.kept & rows["chosen"] & ~rows["open"]]
    since, until = cut_window(rows, selection, clock, settings, notes)
    rows = rows[selection.kept].assign(
        start=rows["start"] - since, request=lambda kept: pd.factorize(kept["request"])[0]
    )
    rows["product"], products = numbered(rows["product"], "products", limits.PRODUCTS, notes)
    rows["type"], types = numbered(rows["type"], "types", limits.TYPES, notes)
    rentals, date_only = rows[rows["chosen"]], clock.date_only["start"]
    if count := int(rentals["open"].sum()):
        notes.assume(
            f"{count:,} rentals had not ended by {clock.spell(last)} (--as-of), and count as"
            " lasting at least until then."
        )
    if (empty := rentals["empty"]).any():
        kept = (
            "lasts a day, in its fee, its hold on a unit and the capacity"
            if clock.by_days("end")
            else "holds a unit for one period"
        )
        notes.warnings.append(
            f"{empty.sum():,} rentals end as they start ({lines(empty.index[empty])}). Each {kept}."
            " If they are not rentals, give --empty-stays drop."
        )
    warn_of_typos(rentals, until - since, notes)
    warn_of_lost_units(rentals, settings, notes)
    rows["batch"] = False
    if not date_only:
        cells = joined(selection.table.parts(settings.start)).rename(settings.start)
        rows.loc[rentals.index, "batch"] = find_batches(rentals, cells, notes)
    if not settings.id:
        warn_of_repeats(rentals[~rows["batch"][rentals.index]], notes)
    opens = _make_room_for_bookings(rows, until - since, date_only, settings, notes)
    earlier = _out_at(since, returned, products)
    earlier["end"] += opens
    window = f"from {clock.spell(since - opens)} to {clock.spell(until)}"
    span, origin = opens + until - since, clock.local(since - opens)
    return Log(
        rows.drop(columns="empty"), earlier, products, types, span, opens, origin, date_only, window
    )


def _read_rows(
    source: PathLike | pd.DataFrame, settings: Settings, notes: Notes
) -> tuple[Selection, Clock, pd.DataFrame, float]:
    """All rows with what is known of them, which to keep, and when the log was saved."""
    filters = [Filter.readings(text) for text in settings.where]
    named = {role: getattr(settings, role) for role in _ROLES if getattr(settings, role)}
    columns = [(name,) for name in named.values()] + [tuple(f.column for f in x) for x in filters]
    table = read_table(
        source, Wanted(list(dict.fromkeys(columns)), bool(settings.id)), settings, notes
    )
    notes.rows = len(table.frame)
    selection = Selection(table, settings, notes)
    ids = read_ids(selection, settings) if settings.id else None
    rows = read_offers(selection, settings, notes)
    for readings in filters:
        selection.filter(next(rule for rule in readings if rule.column in table.positions), rows)
    clock = Clock(date_columns(table, named), settings, notes)
    times, last = read_times(selection, clock, settings, notes)
    rows = rows.join(times).assign(type=selection.types(), fee=np.nan)
    if settings.fee:
        rows["fee"] = selection.readable(selection.total(settings.fee), settings.fee, "a number")
    selection.drop(rows["chosen"] & (rows["product"] == ""), "no product")
    selection.drop(rows["chosen"] & (rows["length"] < 0), "it ends before it starts")
    if ids is not None:
        merge_rows(rows, ids, selection, settings, notes)
    selection.drop(rows["chosen"] & (rows["fee"] < 0), "a negative fee")
    settle_empty_stays(rows, selection, clock.by_days("end"), settings)
    if settings.request:
        keep_whole_requests(rows, selection)
    selection.drop(rows["lead"] < 0, "booked after it starts")
    if selection.faulty > 0.05 * selection.kept.sum():
        notes.warnings.append(
            f"{selection.faulty:,} rows were left out as faulty, so demand is understated."
        )
    return selection, clock, rows, last


def _make_room_for_bookings(
    rows: pd.DataFrame, span: float, date_only: bool, settings: Settings, notes: Notes
) -> float:
    """An episode starts with no bookings, so it starts before the window. Returns by how much."""
    opens = lead_in(rows, DAY if date_only or span > 2 * DAY else 60) if settings.booking else 0.0
    if settings.like and settings.like.period_seconds:
        needed, opens = opens, settings.like.horizon * settings.like.period_seconds - span
        if abs(opens - needed) > max(0.1 * (opens + span), opens / 2, needed / 2):
            notes.warnings.append(
                f"To fit the horizon of --like, {spell(opens)} come before the window, where its"
                f" bookings need {spell(needed)}. The two are out of step unless their windows are"
                " equally long (--since, --until)."
            )
    rows["start"] += opens
    if opens > 1:
        notes.assume(
            f"An episode begins {spell(opens)} before the window, so that bookings made by then"
            f" keep"
            " their leads."
        )
    if count := int(((rows["lead"] > rows["start"]) & rows["chosen"]).sum()):
        notes.assume(
            f"{count:,} rentals were booked before the first period, and count as booked in it."
        )
    rows["lead"] = np.minimum(rows["lead"], rows["start"])
    return opens


def _out_at(since: float, rentals: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    ends = rentals["start"] + rentals["length"] - since
    out = (rentals["start"] < since) & (ends > 0)
    number_of = {label_key(name): i for i, name in enumerate(products)}
    numbers = [number_of.get(label_key(label), -1) for label in rentals["product"][out]]
    return pd.DataFrame({"product": numbers, "end": ends[out]})
