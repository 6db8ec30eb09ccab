"""From wall-clock readings to moments, across time zones and clock changes."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading.cells import Parsed, example, parsed
from rental_env.fitting.reading.date_column import (
    EARLIEST,
    LATEST,
    UNIX_TIMES,
    DateColumn,
    date_order,
    zone_for,
)
from rental_env.fitting.reading.date_spellings import as_seconds
from rental_env.fitting.settings import DAY, Settings


class Clock:
    """Reads a log's time columns together, since one may settle how to read the others."""

    def __init__(self, columns: dict[str, pd.Series], settings: Settings, notes: Notes) -> None:
        self._zone = settings.timezone
        self._notes = notes
        self._columns = {
            role: DateColumn(column, settings, notes) for role, column in columns.items()
        }
        # Elapsed times count from an unknown moment, which is taken to be a midnight.
        self._unit = settings.time_unit
        walls = self._columns["start"].wall
        self.elapsed = bool(self._unit and not walls.max() > UNIX_TIMES)
        if self.elapsed and (settings.timezone or settings.season):
            raise ValueError("elapsed times have no --timezone and no --season")
        order = date_order(list(self._columns.values()), settings.date_order)
        for column in self._columns.values():
            column.settle(order, trusted=settings.date_order is not None)
        if "end" in self._columns and (count := self._columns["end"].blank_placeholders()):
            notes.assume(f"{count:,} ends in 2099 or later stand for rentals that are still open.")
        for column in self._columns.values():
            column.wall = column.wall.where(column.wall.between(EARLIEST, LATEST))
            if self._zone and not column.date_only:
                column.move_to(self._zone)
        # The local times that a calendar's whole days leave out.
        self.to_the_minute = {}
        for role, column in self._columns.items() if settings.reservations else ():
            if not column.date_only:
                self.to_the_minute[role] = self.wall(role)
            column.drop_times()
        self.date_only = {role: column.date_only for role, column in self._columns.items()}
        # A log of dates keeps whole days, whatever the clocks did.
        self._by_wall = self.date_only["start"]
        timed = [
            c for role, c in self._columns.items() if not (self._by_wall or self.date_only[role])
        ]
        zoned = [c.text[c.offsets.notna() & c.wall.notna()] for c in timed]
        bare = [c.text[c.offsets.isna() & c.wall.notna()] for c in timed]
        if not self._zone and any(map(len, zoned)) and any(map(len, bare)):
            first, second = (example(max(cells, key=len)) for cells in (zoned, bare))
            raise ValueError(
                f"some times have a zone ({first}) and some none ({second}); give --timezone"
            )
        if not self._zone and any(map(len, bare)) and not self.elapsed:
            notes.assume("Times are taken as written, with no clock changes (--timezone).")
        if not self._zone and any(map(len, zoned)):
            notes.assume(
                "Days and nights follow the times as written, and dates in options and in this"
                " report are in UTC (--timezone)."
            )

    def seconds(self, role: str, not_before: pd.Series | None = None) -> Parsed:
        """A time that the clocks showed twice is the first, unless that is before `not_before`."""
        column = self._columns[role]
        instants = column.wall if self._by_wall else column.wall - column.offsets
        if not self._by_wall:
            local = column.wall[column.offsets.isna()]
            first = self._localise(local, True)
            second = self._localise(local, False)
            if (twice := second > first).any():
                self._notes.assume(
                    f"{twice.sum():,} times in {column.column.name!r} came twice as the clocks went"
                    " back. Each is the earlier, unless a rental would then end before it began."
                )
            if not_before is not None:
                first = first.mask(twice & (first < not_before.reindex(first.index)), second)
            instants = instants.fillna(first)
        return parsed(column.column, column.text, instants)

    def wall(self, role: str) -> pd.Series:
        """The local date and time, in seconds."""
        column = self._columns[role]
        return column.wall.reindex(column.column.index)

    def by_days(self, role: str) -> bool:
        """Whether the time between the start and this one is known only in whole days."""
        written = role in self._columns and self._columns[role].wall.notna().any()
        return self.date_only["start"] or bool(written and self.date_only[role])

    @property
    def ends_are_dates(self) -> bool:
        """Whether the ends are in whole days as they are written, and not only on a calendar."""
        return self.by_days("end") and not {"start", "end"} <= self.to_the_minute.keys()

    def midnights(self, role: str) -> pd.Series:
        """How many lie between the start and this time."""
        return self.wall(role) // DAY - self.wall("start") // DAY

    def _localise(self, wall: pd.Series, summer: bool) -> pd.Series:
        if not self._zone or self._by_wall:
            return wall
        moments = pd.to_datetime((wall * 1e6).round(), unit="us").dt.tz_localize(
            zone_for(wall, self._zone),
            ambiguous=np.full(len(wall), summer),
            nonexistent="shift_forward",
        )
        return as_seconds(moments.dt.tz_convert(None))

    def option(self, text: str, name: str, whole_day: bool = False) -> float:
        """A time given as an option. With `whole_day`, a bare date means the end of that day."""
        if self.elapsed and self._unit:
            if not re.fullmatch(r"-?\d+\.?\d*", text):
                raise ValueError(f"with elapsed times, {name} is a number too (got {text!r})")
            return float(text) * self._unit
        try:
            moment = pd.Timestamp(datetime.fromisoformat(text))
        except ValueError:
            raise ValueError(
                f"{name} should look like 2016-07-31 or 2016-07-31T18:00 (got {text!r})"
            ) from None
        if not EARLIEST <= moment.timestamp() <= LATEST:
            raise ValueError(f"{name} must lie between 1900 and 2099 (got {text!r})")
        if moment.tzinfo is not None and not self._by_wall:
            return moment.timestamp()
        wall = moment.tz_localize(None).timestamp() + (DAY if whole_day and len(text) <= 10 else 0)
        return float(self._localise(pd.Series([wall]), True).iloc[0])

    def local(self, seconds: float) -> pd.Timestamp:
        zone = "UTC" if self._by_wall else self._zone or "UTC"
        return pd.Timestamp(round(seconds), unit="s", tz=ZoneInfo(zone))

    def spell(self, seconds: float) -> str:
        if self.elapsed and self._unit:
            return f"{seconds / self._unit:.12g}"
        return self.local(seconds).strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
