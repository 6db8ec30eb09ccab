"""A column of times, and the choice between its readings as day first or month first."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading.cells import example, numbers, present
from rental_env.fitting.reading.date_spellings import as_seconds, read_spellings
from rental_env.fitting.settings import DAY, Settings

EARLIEST, LATEST = (pd.Timestamp(day).timestamp() for day in ("1900-01-01", "2099-01-01"))
UNIX_TIMES = 6e8  # seconds, or 1989
_TABULATED = 1e8, 2.1e9  # seconds, or 1973 to 2036


def zone_for(seconds: pd.Series, name: str) -> str | ZoneInfo:
    """pandas 2 is a hundred times faster with a zone's name, but then knows only some years."""
    return name if seconds.dropna().between(*_TABULATED).all() else ZoneInfo(name)


class DateColumn:
    """Wall-clock readings under each order of day and month, and the offsets that were written."""

    def __init__(self, column: pd.Series, settings: Settings, notes: Notes) -> None:
        if isinstance(column.dtype, pd.PeriodDtype):  # only here, since a month may be a label
            column = column.dt.to_timestamp()
        self.column = column
        self.by_order = {}
        self._ends_a_day = False
        if pd.api.types.is_datetime64_any_dtype(column):
            self.text = column.dropna()
            self.wall = as_seconds(self.text.dt.tz_localize(None))
            self.offsets = self.wall * np.nan
            if column.dt.tz is not None:
                self.offsets = self.wall - as_seconds(self.text.dt.tz_convert(None))
        elif settings.time_unit:
            self.text = present(column)
            self.wall = (
                numbers(column, settings.decimal or ".").values[self.text.index]
                * settings.time_unit
            )
            if pd.api.types.is_timedelta64_dtype(column):
                self.wall = column[self.text.index].dt.total_seconds()
            # Only numbers that are large enough to be Unix times belong to a zone.
            self.offsets = (self.wall * 0).where(self.wall > UNIX_TIMES)
        else:
            self.text = present(column)
            read = read_spellings(self.text, settings.timezone, notes)
            self.wall = read.wall
            self.by_order = read.by_order
            self.offsets = read.offsets
            self._ends_a_day = read.ends_a_day

    @property
    def date_only(self) -> bool:
        return not self._ends_a_day and bool((self.wall.dropna() % DAY == 0).all())

    def settle(self, order: str, trusted: bool) -> None:
        if not self.by_order:
            return
        converted = pd.to_datetime(self.wall.dropna().clip(EARLIEST, LATEST), unit="s")
        either = self.by_order["dmy"].notna() & self.by_order["mdy"].notna()
        if (
            len(converted) > 2
            and (converted.dt.day <= 12).all()
            and not either.any()
            and not trusted
        ):
            raise ValueError(
                f"in column {self.column.name!r}, only the dates whose day is above 12 are written"
                f" like {example(self.text[either.index])}, so a spreadsheet may have swapped day"
                " and month in the others; check them, then give --date-order"
            )
        self.wall = self.wall.fillna(self.by_order[order])

    def move_to(self, timezone: str) -> None:
        """Show the times that have an offset as the clocks of `timezone` did."""
        instants = (self.wall - self.offsets).dropna()
        zone = zone_for(instants, timezone)
        moments = pd.to_datetime(instants // 1, unit="s", utc=True).dt.tz_convert(zone)
        self.offsets[instants.index] = as_seconds(moments.dt.tz_localize(None)) - instants // 1
        self.wall[instants.index] = instants + self.offsets[instants.index]

    def drop_times(self) -> None:
        self.wall = self.wall // DAY * DAY
        self._ends_a_day = False

    def blank_placeholders(self) -> int:
        """Treat dates such as 9999-12-31 as empty cells, and count them."""
        real = ~(self.wall >= LATEST)
        self.text = self.text[real]
        self.wall = self.wall[real]
        self.offsets = self.offsets[real]
        return int((~real).sum())


def date_order(columns: list[DateColumn], given: str | None) -> str:
    """The one order of day and month that reads every date."""
    columns = [column for column in columns if column.by_order]
    if given or not columns:
        return given or "dmy"
    text = pd.concat([column.text[column.by_order["dmy"].index] for column in columns])
    orders = list(columns[0].by_order)
    readings = pd.DataFrame({o: np.concatenate([c.by_order[o] for c in columns]) for o in orders})
    readable = readings.notna().any(axis=1)
    viable = [order for order in orders if readings[order][readable].notna().all()]
    if not viable:
        first, second = (
            example(text[(readings[o].isna() & readable).to_numpy()]) for o in ("dmy", "mdy")
        )
        raise ValueError(
            f"some dates have the month first ({first}) and some the day ({second});"
            " correct the file, or give --date-order"
        )
    # Days taken for years would scatter the log over decades, which rules a leading year out.
    spans = (readings.max() - readings.min())[viable]
    if "ymd" in viable and spans["ymd"] > spans.min():
        viable.remove("ymd")
    differ = readings[viable].max(axis=1) > readings[viable].min(axis=1)
    if differ.any():
        raise ValueError(
            f"the dates could have the day or the month first ({example(text[differ.to_numpy()])});"
            f" give --date-order {' or '.join(viable)}"
        )
    return viable[0]
