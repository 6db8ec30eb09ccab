"""Lengths and fees far from the others. A few are enough to spoil a fit."""

import shlex

import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.settings import Settings, spell

_STALE = 3  # times the length that 19 rentals in 20 end within
_NOTICEABLE_FEES = 0.02  # as a share of all fees
_NOTICEABLE_TIME = 0.03  # as a share of all the time out


def overlong(lengths: pd.Series) -> pd.Series:
    """Whether each length is over twenty times that of nine rentals in ten."""
    return lengths > 20 * lengths[lengths > 0].quantile(0.9, interpolation="lower")


def warn_of_typos(rentals: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    lengths = rentals["length"]
    fees = rentals["fee"]
    # On a calendar, even one such stay can raise a capacity and hide the full nights.
    harmless = 0 if settings.reservations else 0.1 * lengths.sum()
    if (long := overlong(lengths)).any() and lengths[long].sum() > harmless:
        notes.warn(
            f"Very long rentals make up {lengths[long].sum() / lengths.sum():.0%} of all the time"
            f" out. The longest, on line {lengths.idxmax()}, lasts {spell(lengths.max())}."
            " Check their dates.",
            cause=f"The rental on line {lengths.idxmax()} lasts {spell(lengths.max())}, so a date"
            " may be mistyped.",
        )
    dear = overlong(fees) & overlong(fees / lengths.clip(lower=lengths.median()))
    if dear.any() and fees[dear].sum() > _NOTICEABLE_FEES * fees.sum():
        notes.warnings.append(
            f"Very high fees make up {fees[dear].sum() / fees.sum():.0%} of them all"
            f" ({lines(dear.index[dear])}). Check them."
        )


def warn_of_free_rows(rentals: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    is_free = (rentals["fee"] == 0) & ~rentals["open"]
    free_time = rentals["length"][is_free].sum()
    if free_time > _NOTICEABLE_TIME * rentals["length"].sum():
        notes.warnings.append(
            f"{is_free.sum():,} rows pay nothing ({lines(is_free.index[is_free])}), and make up"
            f" {free_time / rentals['length'].sum():.0%} of all the time out. They count as"
            " customers whom a rule may refuse. If they are the owner's own use, or closures, leave"
            f" them out with --where {shlex.quote(f'{settings.fee} > 0')}."
        )


def warn_of_lost_units(rentals: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    closed = rentals["length"][~rentals["open"]]
    stale = rentals["open"] & (
        rentals["length"] > min(closed.max(), _STALE * closed.quantile(0.95))
    )
    stale &= len(closed) > 1
    if (late := stale & rentals["ends_later"]).any():
        notes.warn(
            f"{late.sum():,} rentals end after --as-of, and had by then lasted longer than the"
            f" others do ({lines(late.index[late])}). Each counts as open, and keeps its unit.",
            cause="Some long rentals end after --as-of, and so keep their units.",
        )
        stale &= ~late
    if stale.any():
        notes.warn(
            f"{stale.sum():,} rentals have no end, long after the others would have ended"
            f" ({lines(stale.index[stale])}). Each keeps its unit, which raises the capacity. If"
            " they were cancelled, leave them out with --where on their status, or with"
            f" --where \"{settings.end or settings.length} != ''\".",
            cause="Some rows have no end, and so keep their units (--where, --as-of).",
        )
