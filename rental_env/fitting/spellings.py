"""Dates and times in their many spellings, as wall-clock seconds since 1970."""

import itertools
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rental_env.fitting.report import Notes
from rental_env.fitting.settings import DAY
from rental_env.fitting.values import example, present

_CLOCKS = [
    "",
    " %H %M",
    " %H %M %S",
    " %H %M %S %f",
    " %I %M %p",
    " %I %M %S %p",
    " %I %p",
    " %H%M",
]
_UNSPACED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their length
_PLAIN = ["%Y %m %d", *_UNSPACED.values()] + [
    form.format(month=month, year=year)
    for month, year in itertools.product(["%b", "%B"], ["%Y", "%y"])
    for form in ["%d {month} {year}", "{month} %d {year}", "%d{month}{year}", "%Y {month} %d"]
]
_ORDERS = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"], "ymd": ["%y %m %d"]}
_NUMERIC = r"\d\d? \d\d? \d\d(?:\d\d)?"
_ZONE = r"(?:Z|UTC|[A-Z]{2,3}T|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?)"
_TIME = r"[T ]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm]\b)?"
_END_OF_DAY = r"([T ])24:00(?::00)?$"
_MOST_SPELLINGS = 40
EARLIEST, LATEST = (pd.Timestamp(day).timestamp() for day in ("1900-01-01", "2099-01-01"))


def _words(text: pd.Series) -> pd.Series:
    """Every spelling as numbers and month names between single spaces."""
    text = text.str.replace(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", regex=True)
    text = text.str.replace(r"(?i)(\d) ?([ap])\.?m\.?$", r"\1 \2m", regex=True)
    text = text.str.replace(r"(?i)(\d)(?:st|nd|rd|th)\b", r"\1", regex=True)
    text = text.str.replace(r"(\d)T(\d)", r"\1 \2", regex=True).str.replace(
        r"(?i)\bsept\b", "Sep", regex=True
    )
    return text.str.replace(r"(?:[-/.,: ]|\bat\b|\bof\b)+", " ", regex=True).str.strip()


def _forms(word: str, dates: list[str]) -> Iterator[str]:
    for date, clock in itertools.product(dates, _CLOCKS):
        if date.startswith("%Y%m%d") and date != _UNSPACED.get(len(word.partition(" ")[0])):
            continue
        if (clock and "%H" in date) or (clock == " %H%M" and not re.search(r" \d{4}$", word)):
            continue
        try:
            datetime.strptime(word, date + clock)
        except ValueError:
            continue
        yield date + clock


def as_seconds(moments: pd.Series) -> pd.Series:
    return (moments - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(seconds=1)


def _read(words: pd.Series, dates: list[str]) -> pd.Series:
    """Find the spelling of one value, read all that share it, and go on with the rest."""
    seconds, left = pd.Series(np.nan, words.index), words
    for _ in range(_MOST_SPELLINGS):
        if left.empty:
            break
        form = next(_forms(left.iloc[0], dates), None)
        if form is None:
            shapes = left.str.replace(r"\d", "0", regex=True).str.replace(
                "[A-Za-z]+", "a", regex=True
            )
            sample = left[shapes == shapes.iloc[0]].drop_duplicates()
            tries = sample.iloc[:: len(sample) // 20 + 1]
            form = next((form for word in tries for form in _forms(word, dates)), None)
            if form is None:
                left = left[~left.isin(sample)]
                continue
        read = as_seconds(pd.to_datetime(left, format=form, errors="coerce")).dropna()
        seconds[read.index] = read
        left = left.drop(read.index.union(left.index[:1]) if read.empty else read.index)
    return seconds


def _by_order(words: pd.Series) -> dict[str, pd.Series]:
    """Days and times of day are read apart, since a long log has few of either."""
    day_of, days = pd.factorize(words.str.replace(f"^({_NUMERIC}).*", r"\1", regex=True))
    time_of, times = pd.factorize(words.str.replace(f"^{_NUMERIC}", "1970 01 01", regex=True))
    into_day = _read(pd.Series(times), ["%Y %m %d"]).to_numpy()[time_of]
    return {
        order: pd.Series(_read(pd.Series(days), forms).to_numpy()[day_of] + into_day, words.index)
        for order, forms in _ORDERS.items()
    }


def _counted(text: pd.Series, notes: Notes) -> pd.Series:
    """Bare numbers in the ranges that only date serials and Unix times plausibly reach."""
    values = text[text.str.fullmatch(r"(?:\d{5}|1?\d{9}|1\d{12})(?:[.,]\d+)?")]
    values = values.str.replace(",", ".").astype(float)
    serial = values < 1e5
    if serial.any():
        notes.assume(
            f"Numbers in {text.name!r} are spreadsheet dates: days since 30 December 1899."
        )
    if not serial.all():
        notes.assume(f"Numbers in {text.name!r} are Unix times.")
    return (
        ((values - 25_569) * DAY).round().where(serial, values.where(values < 1e11, values / 1000))
    )


def _offset(written: str, timezone: str | None) -> float:
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", written):
        return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    if written in ("Z", "UTC", "GMT"):
        return 0
    # An abbreviation such as CST or IST means different things in different places.
    zone = ZoneInfo(timezone or "UTC")
    seasons = (datetime(y, month, 15, tzinfo=zone) for y in range(1990, 2040) for month in (1, 7))
    offsets = {day.utcoffset() or timedelta() for day in seasons if day.tzname() == written}
    if len(offsets) != 1:
        raise ValueError(
            f"some times are in {written}; give a --timezone that uses that name, or write offsets"
            " such as +01:00"
        )
    return offsets.pop().total_seconds()


class TimeColumn:
    """Wall-clock readings under each order of day and month, and the offsets that were written."""

    def __init__(self, column: pd.Series, timezone: str | None, notes: Notes) -> None:
        self.column, self.by_order, self._late = column, {}, pd.Index([])
        if pd.api.types.is_datetime64_any_dtype(column):
            self.text = column.dropna()
            self.wall = as_seconds(self.text.dt.tz_localize(None))
            self.offsets = self.wall * np.nan
            if column.dt.tz is not None:
                self.offsets = self.wall - as_seconds(self.text.dt.tz_convert(None))
            return
        self.text = text = present(column)
        zoned = text[text.str.contains(f"{_TIME} ?{_ZONE}$")]
        zones = zoned.str.replace(f"^.*?{_TIME} ?", "", regex=True)
        self.offsets = (
            zones.map({z: _offset(z, timezone) for z in zones.unique()})
            .reindex(text.index)
            .astype(float)
        )
        text = text.mask(self.offsets.notna(), zoned.str.replace(f" ?{_ZONE}$", "", regex=True))
        late = text[text.str.contains("24:00", regex=False)]
        as_midnight = late.str.replace(_END_OF_DAY, r"\g<1>00:00", regex=True)
        self._late = late.index[as_midnight != late]
        text[self._late] = as_midnight[self._late]
        iso = text[text.str.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")]
        self.wall = as_seconds(pd.to_datetime(iso, format="ISO8601", errors="coerce")).reindex(
            text.index
        )
        counted = _counted(text.drop(iso.index), notes)
        self.wall = self.wall.fillna(counted)
        self.offsets[counted.index[text[counted.index].str.match(r"\d{9}")]] = 0
        rest = text.drop(iso.index).drop(counted.index)
        if (decimal := rest.str.contains(r"\d \d\d?[.,]\d$")).any():
            raise ValueError(
                f"column {column.name!r} has a time that is a decimal number"
                f" ({example(rest[decimal])}), which has several readings; write it like 09:30"
            )
        words = _words(rest)
        numeric = words.str.match(f"{_NUMERIC}(?: |$)")
        self.wall = self.wall.fillna(_read(words[~numeric], _PLAIN))
        if numeric.any():
            self.by_order = _by_order(words[numeric])
        for wall in self.wall, *self.by_order.values():
            wall[wall.index.intersection(self._late)] += DAY

    @property
    def date_only(self) -> bool:
        return self._late.empty and bool((self.wall.dropna() % DAY == 0).all())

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
        moments = pd.to_datetime(instants // 1, unit="s", utc=True).dt.tz_convert(timezone)
        self.offsets[instants.index] = as_seconds(moments.dt.tz_localize(None)) - instants // 1
        self.wall[instants.index] = instants + self.offsets[instants.index]

    def blank_placeholders(self) -> int:
        """Treat dates such as 9999-12-31 as empty cells, and count them."""
        real = ~(self.wall >= LATEST)
        self.text, self.wall, self.offsets = self.text[real], self.wall[real], self.offsets[real]
        return int((~real).sum())


def date_order(columns: list[TimeColumn], given: str | None) -> str:
    """The one order of day and month that reads every date."""
    columns = [column for column in columns if column.by_order]
    if given or not columns:
        return given or "dmy"
    text = pd.concat([column.text[column.by_order["dmy"].index] for column in columns])
    orders = list(_ORDERS)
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
