"""When each row starts, how long it lasts, and the window that the fit covers."""

from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import (
    Clock,
    Table,
    added,
    clock_lengths,
    holds_clock_lengths,
    joined,
    present,
    texts,
)
from rental_env.fitting.rows.oddities import overlong
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import DAY, Settings, flag

_LEAD_KEPT = 0.98  # the least share of the leads' sum that the time before the window holds
_SPARE_TIME = 1.5  # times that time, where this adds few periods
_SHORT_LEADS = 0.1  # a quantile
_MANY_AHEAD = 12  # more bookings than a whole log has by chance


def date_columns(table: Table, named: dict[Any, str]) -> dict[str, pd.Series]:
    roles = "start", "end", "booked", "cancelled_on"
    columns = {role: table.parts(named[role]) for role in roles if role in named}
    ends = table.positions[named["end"]] if "end" in named else []
    if len(ends) > 1 and ends[0] == table.positions[named["start"]][0]:
        # Start and end share their date, so only the end's time shows whether there is one.
        day, *_, time = columns["end"]
        columns["end"][0] = texts(day).where(day.index.isin(present(time).index), "")
    return {role: joined(parts) for role, parts in columns.items()}


def read_times(
    selection: Selection, clock: Clock, settings: Settings, notes: Notes
) -> tuple[pd.DataFrame, float]:
    """Each row's times, and the moment at which the log was saved."""
    filtered = ~selection.kept
    start = selection.readable(clock.seconds("start"), settings.start, "a date")
    selection.drop(start.isna(), "no start")

    def from_start(role: str) -> pd.Series:
        moments = clock.seconds(role, not_before=start if role == "end" else None)
        moments = selection.readable(moments, getattr(settings, role), "a date")
        if not clock.by_days(role):
            return moments - start
        if clock.date_only[role] != clock.date_only["start"]:
            notes.assume(
                f"Only one of {settings.start!r} and {getattr(settings, role)!r} has times of day,"
                " so the time between them is in whole days."
            )
        return clock.midnights(role) * DAY

    def amount(role: str) -> pd.Series:
        unit = getattr(settings, f"{role}_unit")
        column = getattr(settings, role)
        option = flag(f"{role}_unit")
        parts = selection.table.parts(column)
        if all(map(holds_clock_lengths, parts)):
            seconds = added(clock_lengths(part, unit, option) for part in parts)
            return selection.readable(seconds, column, "a length of time")
        if unit is None and not clock.date_only["start"]:
            raise ValueError(f"give {option}, such as second or day, for column {column!r}")
        if unit is None:
            notes.assume(f"{column!r} is in days ({option}).")
        return selection.readable(selection.total(column), column, "a number") * (unit or DAY)

    length = from_start("end") if settings.end else amount("length")
    lead: pd.Series | float = 0.0
    if settings.booked:
        lead = -from_start("booked")
    elif settings.lead:
        lead = amount("lead")
    if isinstance(lead, pd.Series) and (count := int((lead.isna() & selection.kept).sum())):
        notes.assume(f"{count:,} rows with no booking time were booked when they started.")
        lead = lead.fillna(0)
    if settings.reservations:
        notice = -from_start("cancelled_on") if settings.cancelled_on else start * np.nan
        lead = np.floor(lead / DAY + 1e-9) * DAY
        length = np.ceil(length / DAY - 1e-9) * DAY
        booked = start - lead
        last = np.fmax(booked, start - notice)[selection.kept].max()
        if settings.as_of:
            last = clock.option(settings.as_of, "--as-of")
            selection.drop(booked > last, "it was booked after --as-of", asked=True)
        rows = pd.DataFrame({"start": start, "lead": lead, "open": length.isna(), "notice": notice})
        length = length.fillna((last - start).clip(lower=DAY))
        return rows.assign(length=length, nights=length / DAY), last
    if settings.as_of:
        last = clock.option(settings.as_of, "--as-of", whole_day=not clock.date_only["start"])
        selection.drop(start > last, "it starts after --as-of", asked=True)
        length = length.mask(start + length > last)
    else:
        # Rows that a filter left out may be reservations for later, so they do not count.
        latest = np.fmax(start, start + length.mask(overlong(length)))
        last = latest[selection.kept].max()
        later = latest[filtered].max()
        if later - last > 0.1 * (last - start)[length.isna() & selection.kept].mean():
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


def cut_window(
    rows: pd.DataFrame,
    saved: float,
    selection: Selection,
    clock: Clock,
    settings: Settings,
    notes: Notes,
) -> tuple[float, float]:
    since = clock.option(settings.since, "--since") if settings.since else -np.inf
    until = clock.option(settings.until, "--until", whole_day=True) if settings.until else np.inf
    if settings.reservations:
        inside = rows[selection.kept & rows["start"].between(since, until, "left")]
        until = _end_of_complete_days(inside, saved, until, clock, notes)
    selection.drop(
        (rows["start"] < since) | (rows["start"] >= until),
        "it starts outside the window",
        asked=True,
    )
    kept = rows[selection.kept]
    if not kept["chosen"].any():
        reasons = "; ".join(f"{count:,} rows: {why}" for why, count in notes.left_out.items())
        raise ValueError(f"no rentals are left to fit ({reasons or 'the log has none'})")
    first = kept["start"].min()
    last = kept["start"].max()
    hourly = 3 * 3600 if settings.destination else 2 * DAY  # whose types change on the hour
    grain: float = 3600 if last - first > hourly else 60
    if clock.date_only["start"]:
        grain = DAY
    since = since if settings.since else first // grain * grain
    until = until if until < np.inf else (last // grain + 1) * grain
    longest = settings.like_span or until - since
    if until - since > longest + 1 or (until - since < longest - 1 and not settings.booking):
        short = until - since < 0.98 * longest
        until = since + longest
        news = f"The window ends at {clock.spell(until)}, to be as long as that of --like."
        if short:
            notes.warnings.append(f"{news} The log has nothing for its last part.")
        else:
            notes.assume(news)
        selection.drop(rows["start"] >= until, "it starts outside the window", asked=True)
    return since, until


def _end_of_complete_days(
    rows: pd.DataFrame, saved: float, until: float, clock: Clock, notes: Notes
) -> float:
    """Bookings are still coming in for days that lie further ahead than most guests book."""
    end = saved + rows["lead"].quantile(_SHORT_LEADS, interpolation="lower") + DAY
    count = int((rows["start"] >= end).sum())
    ahead = rows["start"].max() - saved
    if not _MANY_AHEAD <= count < len(rows) or ahead <= max(rows["lead"].median(), 7 * DAY):
        return until
    news = (
        f"The log was saved on {clock.spell(saved)} (--as-of), so the days from {clock.spell(end)}"
        f" on were not yet fully booked. They have {count:,} bookings,"
    )
    if until < np.inf:
        notes.warnings.append(f"{news} and their demand is understated (--until).")
        return until
    notes.assume(f"{news} and lie outside the window (--until).")
    return end


def settle_empty_stays(
    rows: pd.DataFrame, selection: Selection, whole_days: bool, settings: Settings
) -> None:
    """Give a row of no length the one that its fee, its hold on a unit and the capacity all use."""
    empty = rows["chosen"] & ~rows["open"] & (rows["length"] == 0)
    if settings.empty_stays == "drop":
        selection.drop(empty, "it has no length (--empty-stays)", asked=True)
    elif whole_days:
        rows.loc[empty, "length"] = DAY
    rows["empty"] = empty


def lead_in(rows: pd.DataFrame, grain: float) -> float:
    """How long before the window an episode must begin, for the leads to be kept.

    A few that are far longer than the rest are not worth the periods.
    """
    before = np.sort((rows["lead"] - rows["start"]).clip(lower=0))[::-1]
    cut = np.cumsum(before) - before * np.arange(1, len(before) + 1)  # by beginning at each
    affordable = before[cut <= (1 - _LEAD_KEPT) * rows["lead"].sum()]
    return float(np.ceil(min(before[0], _SPARE_TIME * affordable[-1]) / grain) * grain)
