"""Dates that lie years from all the others. One such as 1970-01-01 is an empty cell in disguise."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import Clock
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.window import asked_window
from rental_env.fitting.settings import DAY, Settings

_YEAR = 365 * DAY
_GAP = 2  # times the span of all the other dates
_FEW = 0.05  # of the rows, or else one or two
_FEWEST_OTHERS = 10  # rows, beside which one can be called a stray


def _usual_range(times: pd.Series) -> tuple[float, float]:
    ordered = times.dropna().sort_values()
    few = max(int(_FEW * len(ordered)), 2)
    if len(ordered) < _FEWEST_OTHERS + 2 * few:
        return -np.inf, np.inf
    first, last = ordered.iloc[[few, -1 - few]]
    far = max(_GAP * (last - first), _YEAR)
    return first - far, last + far


def drop_strays(
    start: pd.Series,
    end: pd.Series,
    selection: Selection,
    clock: Clock,
    settings: Settings,
    notes: Notes,
) -> None:
    """Such a start would stretch the window, or hold a unit in it. An end stretches a calendar."""
    since, _ = asked_window(clock, settings)
    earliest, latest = _usual_range(start[selection.kept])
    is_early = start < earliest
    if settings.since:
        is_early &= (start < since) & ~(end <= since)
    is_late = (start > latest) & (settings.until is None)
    if (strays := (is_early | is_late) & selection.kept).any():
        notes.mention(
            f"{strays.sum():,} rows start years away from all the others"
            f" ({lines(strays.index[strays])}), the first on {clock.spell(start[strays].iloc[0])}."
            " Such rows are left out, unless the window is set to hold them (--since, --until)."
        )
        selection.drop(strays, "it starts years away from the others", asked=True)
    if not settings.reservations:
        return
    _, latest = _usual_range(end[selection.kept])
    if (strays := (end > latest) & (end - start > _YEAR) & selection.inside).any():
        notes.mention(
            f"{strays.sum():,} rows end years after all the others ({lines(strays.index[strays])}),"
            f" the first on {clock.spell(end[strays].iloc[0])}. Such rows are left out."
        )
        selection.drop(strays, "it ends years after the others", asked=True)


def stray_bookings(booked: pd.Series, selection: Selection, notes: Notes) -> pd.Series:
    """Which booking dates to take as not given. One would begin every episode years early."""
    earliest, _ = _usual_range(booked[selection.kept])
    strays = booked < earliest - _YEAR  # a booking may well be a year older than the rest
    if (seen := strays & selection.inside).any():
        notes.mention(
            f"{seen.sum():,} rows were booked years before all the others"
            f" ({lines(seen.index[seen])}). Such a date counts as not given."
        )
    return strays
