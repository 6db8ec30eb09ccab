"""Rows whose dates are out of order. If there are many, the same fault has likely hit others."""

import itertools

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, counted, lines
from rental_env.fitting.reading import Clock
from rental_env.fitting.rows.selection import OUTSIDE, Selection
from rental_env.fitting.settings import DAY, Settings, flag

_FEW = 3  # rows
_MANY = 0.03  # as a share of the rows, as are the next two
_MOST = 0.7
_NEARLY_ALL = 0.8
_SWAPPED = (
    "Swapping day and month mends them, so a spreadsheet has probably swapped the two in every"
    " date where it could. Export the dates again as text"
)
# For each gap: the dates that it lies between, and what to say of one row and of many.
_GAPS = {
    "length": (("start", "end"), "it ends before it starts", "end before they start"),
    "lead": (("booked", "start"), "booked after it starts", "are booked after they start"),
}


def drop_reversed(
    gap: pd.Series, selection: Selection, clock: Clock, settings: Settings, notes: Notes
) -> None:
    """`gap` is the column "length" or "lead", with NaN where it does not matter."""
    roles, one, many = _GAPS[str(gap.name)]
    gaps = gap[selection.inside].dropna()
    wrong = gaps.index[gaps < 0]
    if told := len(wrong) >= max(_FEW, _MANY * len(gaps)):
        notes.warn(
            f"{len(wrong):,} of {len(gaps):,} rows {many} ({lines(wrong)}), and were left out."
            f" So many make the other rows' dates and {gap.name}s suspect too."
            f" {_cause(gaps, roles, clock, settings)}.",
            cause=f"The dates are suspect, since many rows {many}.",
        )
    selection.drop((gap < 0) & selection.inside, one, asked=told)
    selection.drop(gap < 0, OUTSIDE, asked=True)


def _cause(gaps: pd.Series, roles: tuple[str, str], clock: Clock, settings: Settings) -> str:
    wrong = gaps.index[gaps < 0]
    if all(getattr(settings, role) for role in roles):
        first, second = (_times(clock, role)[wrong] for role in roles)
        usual = gaps.abs().quantile(0.25) if roles[1] == "end" else gaps[gaps >= 0].quantile(0.75)
        longest = pd.Timedelta(seconds=np.fmax(2 * usual, 28 * DAY))
        pairs = itertools.product([first, _swapped(first)], [second, _swapped(second)])
        mended = np.any([(b - a).between(pd.Timedelta(0), longest) for a, b in pairs], axis=0)
        if len(wrong) > _NEARLY_ALL * len(gaps):
            return f"The columns of {' and '.join(map(flag, roles))} seem to be the wrong way round"
        if (first.dt.date == second.dt.date).mean() > _MOST and roles[1] == "end":
            return "They end on the date that they start, so the end's date may be the start's"
        if mended.mean() > _MOST:
            return _SWAPPED
    return "Check the columns"


def settle_notices(rows: pd.DataFrame, selection: Selection, clock: Clock, notes: Notes) -> None:
    """Forget cancellation dates that are impossible. A no-show may be entered after the stay."""
    dated = rows[selection.inside & rows["notice"].notna()]
    latest = -dated["length"] - DAY
    earliest = dated["lead"] + DAY
    if not len(wrong := dated.index[~dated["notice"].between(latest, earliest)]):
        return
    news = (
        f"The date of {counted(len(wrong), 'cancellation')} is before the booking or after the stay"
        f" ({lines(wrong)})"
    )
    if len(wrong) < max(_FEW, _MANY * len(dated)):
        notes.assume(f"{news}, and counts as the nearest day that is possible.")
        return
    notice = (_times(clock, "start") - _swapped(_times(clock, "cancelled_on"))).dt.total_seconds()
    swapped = notice[wrong].between(latest[wrong], earliest[wrong]).mean() > _MOST
    rows.loc[dated.index if swapped else wrong, "notice"] = np.nan
    notes.warn(
        f"{news}. {_SWAPPED}. Until then, the column is ignored."
        if swapped
        else f"{news}, and is ignored. Check the column (--cancelled-on).",
        cause="The dates of the cancellations are suspect (--cancelled-on).",
    )


def _times(clock: Clock, role: str) -> pd.Series:
    return pd.to_datetime(clock.wall(role), unit="s")


def _swapped(times: pd.Series) -> pd.Series:
    """With day and month changing places, or NaT."""
    parts = {"year": times.dt.year, "month": times.dt.day, "day": times.dt.month}
    return pd.to_datetime(pd.DataFrame(parts), errors="coerce") + (times - times.dt.normalize())
