"""From the named columns to clean rows, with an account of those left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import Clock, Wanted, joined, label_key, numbered, read_table
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.rows.instalments import merge_rows, read_ids
from rental_env.fitting.rows.oddities import (
    find_batches,
    suggest_reservations,
    warn_of_lost_units,
    warn_of_repeats,
    warn_of_typos,
)
from rental_env.fitting.rows.requests import keep_whole_requests, read_offers
from rental_env.fitting.rows.reversals import drop_reversed, settle_notices
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.starts_and_lengths import (
    cut_window,
    date_columns,
    lead_in,
    read_times,
    settle_empty_stays,
)
from rental_env.fitting.rows.statuses import (
    cancelled_readings,
    looks_like_a_status,
    read_cancelled,
    warn_of_statuses,
)
from rental_env.fitting.settings import DAY, Settings, spell
from rental_env.support import Ints, PathLike, limits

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
    "cancelled_on",
    "destination",
)


@dataclass(frozen=True)
class Log:
    """Times are in seconds from the first period.

    `rows` has one row for each offered product, which in a plain log is the one rented: `request`,
    `type` and `product` as numbers from 0 (-1 for no product), `chosen`, `start`, `lead`, `length`,
    `open` (then `length` is the time so far), `nights`, `fee` as written, and `batch` for a
    start that many rows share, and `cancelled`. Reservations also have the `notice` that a
    cancellation gave, if it is known. Trips have a `destination`, numbered like the products.
    `outside` has the same for the rentals that start outside the window.
    """

    rows: pd.DataFrame
    outside: pd.DataFrame
    products: list[str]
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
        return rows.loc[
            (rows["start"] < self.opens) & (rows["end"] > self.opens), ["product", "end"]
        ]


def read_log(source: PathLike | pd.DataFrame, settings: Settings, notes: Notes) -> Log:
    selection, clock, rows, last = _read_rows(source, settings, notes)
    usable = selection.kept & rows["chosen"]
    since, until = cut_window(rows, last, selection, clock, settings, notes)
    warn_of_statuses(
        selection, selection.kept & rows["chosen"] & ~rows["cancelled"], settings, notes
    )
    rows["start"] -= since
    outside = rows[usable & ~selection.kept]
    rows = rows[selection.kept].copy()
    rows["request"] = pd.factorize(rows["request"])[0]
    places = ["product", "destination"] if settings.destination else ["product"]
    codes, products = numbered(
        pd.concat([rows[x] for x in places]), "products", limits.PRODUCTS, notes
    )
    for column, numbers in zip(places, codes.reshape(len(places), -1), strict=True):
        rows[column] = numbers
    rows["type"], types = numbered(rows["type"], "types", limits.TYPES, notes)
    rentals = rows[rows["chosen"] & ~rows["cancelled"]]
    date_only = clock.date_only["start"]
    if not len(rentals):
        raise ValueError("every row in the window was cancelled; check --cancelled")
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
    warn_of_typos(rentals, until - since, settings, notes)
    warn_of_lost_units(rentals, settings, notes)
    rows["batch"] = False
    if not date_only:
        cells = joined(selection.table.parts(settings.start)).rename(settings.start)
        rows.loc[rentals.index, "batch"] = find_batches(rentals, cells, notes)
    if not settings.id:
        warn_of_repeats(rentals[~rows["batch"][rentals.index]], selection.table, notes)
    suggest_reservations(rentals, date_only, selection.table, settings, notes)
    opens = _make_room_for_bookings(rows, until - since, date_only, settings, notes)
    outside = outside.assign(start=outside["start"] + opens, product=_numbers(outside, products))
    window = f"from {clock.spell(since - opens)} to {clock.spell(until)}"
    times = opens + until - since, opens, clock.local(since - opens), date_only
    rows = rows.drop(columns="empty")
    return Log(rows, outside, products, types, *times, window, last - since + opens)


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
        Wanted(list(dict.fromkeys(columns)), bool(settings.id), looks_like_a_status),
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
    rows["cancelled"] = read_cancelled(selection, settings, notes)
    if settings.cancelled_on:  # other rows may have another date there, or none
        for k in table.positions[settings.cancelled_on]:
            table.frame[k] = table.frame[k].where(rows["cancelled"] & settings.reservations)
    clock = Clock(date_columns(table, named), settings, notes)
    times, last = read_times(selection, clock, settings, notes)
    rows = rows.join(times).assign(type=selection.types(), fee=np.nan)
    if settings.fee:
        rows["fee"] = selection.readable(selection.total(settings.fee), settings.fee, "a number")
    bare = rows["chosen"] & (rows["product"] == "")
    selection.drop(bare & rows["cancelled"], "it was cancelled, and has no product", asked=True)
    selection.drop(bare, "no product")
    drop_reversed(rows["length"].where(rows["chosen"]), selection, clock, settings, notes)
    if settings.destination:
        rows["destination"] = selection.labels(settings.destination)
        selection.drop((rows["destination"] == "") & ~rows["open"], "no destination")
    if settings.reservations:
        settle_notices(rows, selection, clock, notes)
        rows["cancelled"] &= ~(rows["start"] - rows["notice"] > last)
        # A refund or a charge for cancelling is not the price of the stay.
        rows["fee"] = rows["fee"].mask(rows["cancelled"] & (rows["fee"] <= 0))
    if ids is not None:
        merge_rows(rows, ids, selection, settings, notes)
    selection.drop(rows["chosen"] & (rows["fee"] < 0), "a negative fee")
    settle_empty_stays(rows, selection, clock.by_days("end"), settings)
    if settings.request:
        keep_whole_requests(rows, selection)
    drop_reversed(rows["lead"], selection, clock, settings, notes)
    if selection.faulty > 0.05 * selection.kept.sum():
        notes.warnings.append(
            f"{selection.faulty:,} rows were left out as faulty, so demand is understated."
        )
    return selection, clock, rows, last


def _drop_other_lines(selection: Selection, products: pd.Series, settings: Settings) -> None:
    """An export may have lines for payouts or totals. They are no faults, and hide no demand."""
    no_start, no_end = map(selection.is_empty, (settings.start, settings.end or settings.length))
    bare = (no_start | no_end) & (products == "") if settings.product else no_start & no_end
    selection.drop(bare, "it is not a rental, as it has no product or no dates", asked=True)
    selection.drop(no_start & no_end, "no start", asked=True)


def _make_room_for_bookings(
    rows: pd.DataFrame, span: float, date_only: bool, settings: Settings, notes: Notes
) -> float:
    """An episode starts with no bookings, so it starts before the window. Returns by how much."""
    grain = DAY if date_only or span > 2 * DAY else 60
    opens = lead_in(rows, grain) if settings.booking else 0.0
    if settings.reservations:  # whose days before the window are the calendar's own
        return 0.0
    if settings.like_span:
        needed = opens
        opens = settings.like_span - span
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


def _numbers(rows: pd.DataFrame, products: list[str]) -> Ints:
    """Of each row's product, or -1."""
    number_of = {label_key(name): i for i, name in enumerate(products)}
    codes, labels = pd.factorize(rows["product"])
    return np.array([number_of.get(label_key(label), -1) for label in labels], np.int64)[codes]
