"""When each row starts, how long it lasts, and how far ahead it was booked."""

from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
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
from rental_env.fitting.rows.checks import overlong
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.rows.strays import drop_strays, stray_bookings
from rental_env.fitting.rows.window import asked_window
from rental_env.fitting.settings import DAY, Settings, flag
from rental_env.support import money_style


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
    since, until = asked_window(clock, settings)
    selection.set_window((start < since) | (start >= until))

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
    if settings.end_inclusive:
        if not clock.ends_are_dates:
            raise ValueError(f"--end-inclusive is for dates, and {settings.end!r} has times of day")
        length += DAY
    if not settings.reservations:
        drop_strays(start, start + length, selection, clock, settings, notes)
    lead: pd.Series | float = 0.0
    if settings.booked:
        lead = -from_start("booked")
        if not settings.reservations:  # a calendar cuts its longest leads anyway
            lead = lead.mask(stray_bookings(start - lead, selection, notes))
    elif settings.lead:
        lead = amount("lead")
    else:
        _tell_the_lead(settings, notes)
    if isinstance(lead, pd.Series):
        if count := int((lead.isna() & selection.inside).sum()):
            notes.assume(f"{count:,} rows have no booking time, and so a lead of 0.")
        lead = lead.fillna(0)
    if settings.reservations:
        notice = -from_start("cancelled_on") if settings.cancelled_on else start * np.nan
        lead = np.floor(lead / DAY + 1e-9) * DAY
        length = np.ceil(length / DAY - 1e-9) * DAY
        booked = start - lead
        last = np.fmax(booked, start - notice)[selection.kept].max()
        if settings.as_of:
            last = clock.option(settings.as_of, "--as-of")
            if settings.ahead:  # on the morning of that day
                last = last // DAY * DAY - DAY
            selection.drop(booked > last, "it was booked after --as-of", asked=True)
        drop_strays(start, start + length, selection, clock, settings, notes)
        rows = pd.DataFrame({"start": start, "lead": lead, "open": length.isna(), "notice": notice})
        rows["ends_later"] = False
        length = length.fillna((last - start).clip(lower=DAY))
        return rows.assign(length=length, nights=length / DAY), last
    has_an_end = length.notna()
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
    rows["ends_later"] = rows["open"] & has_an_end  # than --as-of
    nights = _nights(length, clock, settings)
    return rows.assign(length=length.fillna(last - start), nights=nights), last


def _tell_the_lead(settings: Settings, notes: Notes) -> None:
    text = "No booking dates are given, so every lead is taken to be 0 (--booked or --lead)."
    if settings.reservations:
        notes.warnings.append(
            f"{text} Guests then ask on their day of check-in, and never for a later date. So the"
            " fit cannot show what an early booking keeps out."
        )
    else:
        notes.assume(f"{text} A customer asks as the rental starts.")


def _nights(length: pd.Series, clock: Clock, settings: Settings) -> pd.Series:
    """A stay from 15:00 to 11:00 is one night."""
    if settings.end:
        return clock.midnights("end") + int(settings.end_inclusive)
    return length / DAY if clock.date_only["start"] else (clock.wall("start") % DAY + length) // DAY


def drop_day_use(
    rows: pd.DataFrame, selection: Selection, clock: Clock, settings: Settings, notes: Notes
) -> None:
    """A room that is let between two nights holds neither. As a night, it would need its own."""
    if settings.gives("empty_stays") or not {"start", "end"} <= clock.to_the_minute.keys():
        return
    start, end = (clock.to_the_minute[role] for role in ("start", "end"))
    by_day = (rows["length"] == 0) & (start < end)
    stays = rows.assign(since=start, until=end)[selection.kept & ~rows["cancelled"] & (start < end)]
    as_nights = stays["start"] + stays["length"].clip(lower=DAY)
    shares_rooms = any(
        _peak(own["since"], own["until"]) < _peak(own["start"], as_nights[own.index])
        for _, own in stays.groupby("product")
    )
    if not (shares_rooms and (found := by_day & selection.inside).any()):
        return
    if by_day[selection.inside].all():
        raise ValueError("every stay ends on the day that it starts, so leave out --reservations")
    paid = rows["fee"][found].sum()
    worth = f", with {paid:{money_style(paid)}} in {settings.fee!r}" if settings.fee else ""
    notes.warnings.append(
        f"{found.sum():,} rows are day use ({lines(found.index[found])}){worth}. Such a row holds"
        " no night, and is left out. To count each as a night, give --empty-stays keep."
    )
    selection.drop(by_day, "it is day use", asked=True)


def _peak(starts: pd.Series, ends: pd.Series) -> int:
    """The most that overlap."""
    ended = np.searchsorted(np.sort(ends), np.sort(starts), "right")
    return int((np.arange(1, len(starts) + 1) - ended).max())


def settle_empty_stays(
    rows: pd.DataFrame, selection: Selection, whole_days: bool, settings: Settings
) -> None:
    """Give a row of no length the one that its fee, its hold on a unit and the capacity all use."""
    empty = rows["chosen"] & ~rows["open"] & (rows["length"] == 0)
    if settings.empty_stays == "drop":
        selection.drop(empty, "it has no length (--empty-stays)", asked=True)
    elif whole_days:
        rows.loc[empty, "length"] = DAY
        rows.loc[empty, "nights"] = 1
    rows["empty"] = empty
