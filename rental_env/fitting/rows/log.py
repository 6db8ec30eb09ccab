"""From the named columns to clean rows, with an account of those left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import Clock, Wanted, label_key, numbered, read_table
from rental_env.fitting.rows.checks import Seen, check_rentals, looks_like_currencies
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.rows.fees import read_fees
from rental_env.fitting.rows.instalments import merge_rows, read_ids
from rental_env.fitting.rows.requests import keep_whole_requests, read_offers
from rental_env.fitting.rows.reversals import drop_reversed, settle_notices
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.starts_and_lengths import (
    date_columns,
    drop_day_use,
    read_times,
    settle_empty_stays,
)
from rental_env.fitting.rows.stations import check_for_coordinates, merge_trimmed_ids
from rental_env.fitting.rows.statuses import (
    cancelled_readings,
    looks_like_a_status,
    read_cancelled,
    warn_of_statuses,
)
from rental_env.fitting.rows.supply import Supply, check_uses, read_units, with_counts
from rental_env.fitting.rows.window import cut_window, make_room_for_bookings
from rental_env.fitting.settings import DAY, Settings
from rental_env.support import Ints, PathLike, limits

_MANY_FAULTS = 0.05  # as a share of the rows that are used
_ROLES = (
    "start",
    "end",
    "length",
    "product",
    "type",
    "units",
    "fee",
    "booked",
    "lead",
    "request",
    "chosen",
    "id",
    "cancelled_on",
    "destination",
)


@dataclass(frozen=True)
class Log:
    """Times are in seconds from the first period.

    `rows` has one row for each offered product, which in a plain log is the one rented: `request`,
    `type` and `product` as numbers from 0 (-1 for no product), `chosen`, `start`, `lead`, `length`,
    `open` (then `length` is the time so far), `nights`, `units`, `fee` as written, `batch` for a
    start that many rows share, and `cancelled`. Reservations also have the `notice` that a
    cancellation gave, if it is known. Trips have a `destination`, numbered like the products.
    `outside` has the same for the rentals that start outside the window.
    """

    rows: pd.DataFrame
    outside: pd.DataFrame
    products: list[str]
    supply: Supply
    types: list[str]
    span: float
    opens: float  # the start of the window, after a time in which only bookings come
    origin: pd.Timestamp  # the local time of the first period
    date_only: bool  # the starts
    window: str
    saved: float

    @cached_property
    def earlier(self) -> pd.DataFrame:
        """The `product` and `end` of the rentals that were out when the window began."""
        rows = self.outside[~(self.outside["open"] | self.outside["cancelled"])]
        rows = rows.assign(end=rows["start"] + rows["length"])
        is_out = (rows["start"] < self.opens) & (rows["end"] > self.opens)
        return rows.loc[is_out & (rows["product"] >= 0), ["product", "end"]]


def read_log(source: PathLike | pd.DataFrame, settings: Settings, notes: Notes) -> Log:
    selection, clock, rows, last = _read_rows(source, settings, notes)
    usable = selection.kept & rows["chosen"]
    since, until = cut_window(rows, last, selection, clock, settings, notes)
    held = selection.kept & rows["chosen"] & ~rows["ever_cancelled"]
    warn_of_statuses(selection, held, settings, notes)
    rows["start"] -= since
    outside = rows[usable & ~selection.kept]
    rows = rows[selection.kept].copy()
    rows["request"] = pd.factorize(rows["request"])[0]
    products = _number_places(rows, settings, notes)
    rows["type"], types = numbered(rows["type"], "types", limits.TYPES, notes)
    seen = Seen(rows[rows["chosen"] & ~rows["cancelled"]], products, since, until, last)
    if settings.ahead:  # the coming days are thinly booked, which is no fault
        today = last + DAY
        seen = seen._replace(
            rentals=seen.rentals[seen.rentals["start"] < today - since], until=today
        )
    rows["batch"] = False
    in_a_batch = check_rentals(seen, selection.table, clock, settings, notes)
    rows.loc[seen.rentals.index, "batch"] = in_a_batch
    date_only = clock.date_only["start"]
    opens = make_room_for_bookings(rows, until - since, date_only, settings, notes)
    shown_end = until - DAY if settings.reservations else until  # the last day of check-in
    return Log(
        rows=rows.drop(columns=["empty", "ends_later", "ever_cancelled"]),
        outside=outside.assign(start=outside["start"] + opens, product=_numbers(outside, products)),
        products=products,
        supply=Supply.of(products, settings),
        types=types,
        span=opens + until - since,
        opens=opens,
        origin=clock.local(since - opens),
        date_only=date_only,
        window=f"from {clock.spell(since - opens)} to {clock.spell(shown_end)}",
        saved=last - since + opens,
    )


def _number_places(rows: pd.DataFrame, settings: Settings, notes: Notes) -> list[str]:
    """Put numbers in place of the products and destinations, and return their names."""
    places = ["product", "destination"] if settings.destination else ["product"]
    labels = pd.concat([rows[x] for x in places])
    check_for_coordinates(labels, settings, notes)
    codes, products = numbered(labels, "products", limits.PRODUCTS, notes)
    for column, numbers in zip(places, codes.reshape(len(places), -1), strict=True):
        rows[column] = numbers
    return products


def _read_rows(
    source: PathLike | pd.DataFrame, settings: Settings, notes: Notes
) -> tuple[Selection, Clock, pd.DataFrame, float]:
    """All rows with what is known of them, which to keep, and when the log was saved."""
    filters = [Filter.readings(text) for text in settings.where]
    named = {role: getattr(settings, role) for role in _ROLES if getattr(settings, role)}
    tests = filters + ([cancelled_readings(settings.cancelled)] if settings.cancelled else [])
    columns = [(name,) for name in named.values()] + [tuple(f.column for f in x) for x in tests]
    table = read_table(
        source,
        Wanted(list(dict.fromkeys(columns)), bool(settings.id), _may_matter),
        settings,
        notes,
    )
    notes.rows = len(table.frame)
    selection = Selection(table, settings, notes)
    ids = read_ids(selection, settings) if settings.id else None
    rows = read_offers(selection, settings, notes)
    if not settings.request:
        _drop_other_lines(selection, rows["product"], settings)
    for readings in filters:
        selection.filter(selection.reading(readings), rows)
    passed = selection.kept.copy()
    rows["cancelled"] = read_cancelled(selection, settings, notes) & passed
    if settings.cancelled_on:  # other rows may have another date there, or none
        for k in table.positions[settings.cancelled_on]:
            table.frame[k] = table.frame[k].where(rows["cancelled"] & settings.reservations)
    clock = Clock(date_columns(table, named), settings, notes)
    times, last = read_times(selection, clock, settings, notes)
    rows = rows.join(times).assign(type=selection.types(), ever_cancelled=rows["cancelled"])
    if settings.ahead:
        _forget_later_cancellations(rows, last, notes)
    rows["fee"] = read_fees(rows, selection, settings, notes)
    rows["units"] = read_units(selection, settings, notes)
    check_uses(rows["product"], settings, notes)
    bare = rows["chosen"] & (rows["product"] == "")
    selection.drop(bare & rows["cancelled"], "it was cancelled, and has no product", asked=True)
    selection.drop(bare, "no product")
    drop_reversed(rows["length"].where(rows["chosen"]), selection, clock, settings, notes)
    if settings.destination:
        rows["destination"] = selection.labels(settings.destination)
        selection.drop((rows["destination"] == "") & ~rows["open"], "no destination")
        merge_trimmed_ids(rows, settings, notes)
    if settings.reservations:
        settle_notices(rows, selection, clock, notes)
        rows["cancelled"] &= ~(rows["start"] - rows["notice"] > last)
    if ids is not None:
        merge_rows(rows, ids, selection, settings, notes)
    selection.drop(rows["chosen"] & (rows["fee"] < 0), "a negative fee")
    if settings.reservations:
        drop_day_use(rows, selection, clock, settings, notes)
    settle_empty_stays(rows, selection, clock.by_days("end"), settings)
    if settings.request:
        keep_whole_requests(rows, selection)
    drop_reversed(rows["lead"], selection, clock, settings, notes)
    if selection.faulty > _MANY_FAULTS * selection.inside.sum():
        notes.warnings.append(
            f"{selection.faulty:,} rows were left out as faulty, so demand is understated."
        )
    if settings.units:
        for column in "product", "type":
            rows[column] = with_counts(rows[column], rows["units"])
    return selection, clock, rows, last


def _forget_later_cancellations(rows: pd.DataFrame, last: float, notes: Notes) -> None:
    """Such a booking must look like any other on the books."""
    is_later = rows["start"] - rows["notice"] > last
    rows["cancelled"] &= ~is_later
    rows["notice"] = rows["notice"].mask(is_later)
    is_unsure = rows["cancelled"] & rows["notice"].isna() & (rows["start"] > last)
    if is_unsure.any() and (rows["start"] - rows["lead"] > last + DAY).any():
        notes.warnings.append(
            "The log goes on after --as-of, and some cancellations have no date (--cancelled-on)."
            " They count as made by then, so the books may be too empty."
        )


def _may_matter(name: str, cells: pd.Series) -> bool:
    """Whether to read the whole of a column that no flag names."""
    return looks_like_a_status(name, cells) or looks_like_currencies(name, cells)


def _drop_other_lines(selection: Selection, products: pd.Series, settings: Settings) -> None:
    """An export may have lines for payouts or totals. They are no faults, and hide no demand."""
    no_start, no_end = map(selection.is_empty, (settings.start, settings.end or settings.length))
    bare = (no_start | no_end) & (products == "") if settings.product else no_start & no_end
    selection.drop(bare, "it is not a rental, as it has no product or no dates", asked=True)
    selection.drop(no_start & no_end, "no start", asked=True)


def _numbers(rows: pd.DataFrame, products: list[str]) -> Ints:
    """Of each row's product, or -1."""
    number_of = {label_key(name): i for i, name in enumerate(products)}
    codes, labels = pd.factorize(rows["product"])
    return np.array([number_of.get(label_key(label), -1) for label in labels], np.int64)[codes]
