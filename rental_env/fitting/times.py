"""Dates and times, as seconds since 1970."""

import itertools
import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from rental_env.fitting.report import Notes
from rental_env.fitting.settings import DAY, Settings
from rental_env.fitting.values import Parsed, example, parsed, present, texts

_CLOCKS = ["", " %H %M", " %H %M %S", " %H %M %S %f", " %I %M %p", " %I %M %S %p", " %I %p"]
_PLAIN = ["%Y %m %d", "%Y%m%d", "%Y%m%d%H%M%S"] + [
    form.format(month=month, year=year)
    for month, year in itertools.product(["%b", "%B"], ["%Y", "%y"])
    for form in ["%d {month} {year}", "{month} %d {year}", "%d{month}{year}", "%Y {month} %d"]
]
_ORDERS = {"dmy": ["%d %m %Y", "%d %m %y"], "mdy": ["%m %d %Y", "%m %d %y"], "ymd": ["%y %m %d"]}
_ZONE = r"(?:Z|UTC|GMT|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?)"
_TIME = r"[T ]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_MOST_SPELLINGS = 40


def joined(parts: list[pd.Series]) -> pd.Series:
    """One column from a date that spans several."""
    if len(parts) == 1:
        return parts[0]
    words = [texts(part) for part in parts]
    words[:-1] = [part.str.removesuffix(" 00:00:00") for part in words[:-1]]
    whole = words[0].str.cat(words[1:], sep=" ")
    return whole.where(whole.index.isin(present(words[0]).index), "")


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
        if date.startswith("%Y%m%d") and len(word.partition(" ")[0]) not in (8, 14):
            continue
        try:
            datetime.strptime(word, date + clock)
        except ValueError:
            continue
        yield date + clock


def _as_seconds(moments: pd.Series) -> pd.Series:
    return (moments - pd.Timestamp(0)) / pd.Timedelta(seconds=1)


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
        read = _as_seconds(pd.to_datetime(left, format=form, errors="coerce")).dropna()
        seconds[read.index] = read
        left = left.drop(read.index.union(left.index[:1]) if read.empty else read.index)
    return seconds


def _counted(text: pd.Series, notes: Notes) -> pd.Series:
    """Bare numbers in the ranges that only date serials and Unix times plausibly reach."""
    values = text[text.str.fullmatch(r"(?:\d{5}|\d{9,10}|\d{12,13})(?:[.,]\d+)?")]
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


def _offset(zone: str) -> float:
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else 0


class _Column:
    """Wall-clock readings under each order of day and month, and the offsets that were written."""

    def __init__(self, column: pd.Series, notes: Notes) -> None:
        self.column, self.by_order = column, {}
        if pd.api.types.is_datetime64_any_dtype(column):
            self.text = column.dropna()
            self.wall = _as_seconds(self.text.dt.tz_localize(None))
            self.offsets = self.wall * np.nan
            if column.dt.tz is not None:
                self.offsets = self.wall - _as_seconds(self.text.dt.tz_convert(None))
            return
        self.text = text = present(column)
        zoned = text[text.str.contains(f"{_TIME} ?{_ZONE}$")]
        zones = zoned.str.replace(f"^.*?{_TIME} ?", "", regex=True)
        self.offsets = (
            zones.map({z: _offset(z) for z in zones.unique()}).reindex(text.index).astype(float)
        )
        text = text.mask(self.offsets.notna(), zoned.str.replace(f" ?{_ZONE}$", "", regex=True))
        iso = text[text.str.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")]
        self.wall = _as_seconds(pd.to_datetime(iso, format="ISO8601", errors="coerce")).reindex(
            text.index
        )
        counted = _counted(text.drop(iso.index), notes)
        self.wall = self.wall.fillna(counted)
        self.offsets[counted.index[text[counted.index].str.match(r"\d{9}")]] = 0
        words = _words(text.drop(iso.index).drop(counted.index))
        numeric = words.str.match(r"\d\d? \d\d? \d\d(?:\d\d)?(?: |$)")
        self.wall = self.wall.fillna(_read(words[~numeric], _PLAIN))
        if numeric.any():
            self.by_order = {
                order: _read(words[numeric], forms) for order, forms in _ORDERS.items()
            }


def _order(columns: list[_Column], given: str | None) -> str:
    """The one order of day and month that reads every date."""
    columns = [column for column in columns if column.by_order]
    if given or not columns:
        return given or "dmy"
    text = pd.concat([column.text[column.by_order["dmy"].index] for column in columns])
    # A two-digit year comes first only in imitation of ISO, with hyphens.
    orders = list(_ORDERS) if text.str.match(r"\d\d-").all() else ["dmy", "mdy"]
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
    differ = readings[viable].max(axis=1) > readings[viable].min(axis=1)
    if differ.any():
        raise ValueError(
            f"the dates could have the day or the month first ({example(text[differ.to_numpy()])});"
            f" give --date-order {' or '.join(viable)}"
        )
    return viable[0]


class Clock:
    """Reads a log's time columns together, since one may settle how to read the others."""

    def __init__(self, columns: dict[str, pd.Series], settings: Settings, notes: Notes) -> None:
        self._zone, self._notes = settings.timezone, notes
        self._columns = {role: _Column(column, notes) for role, column in columns.items()}
        order = _order(list(self._columns.values()), settings.date_order)
        for column in self._columns.values():
            if column.by_order:
                column.wall = column.wall.fillna(column.by_order[order])
        self.date_only = {
            role: bool((c.wall.dropna() % DAY == 0).all()) for role, c in self._columns.items()
        }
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
        if not self._zone and any(map(len, bare)):
            notes.assume("Times are taken as written, with no clock changes (--timezone).")
        if not self._zone and any(map(len, zoned)):
            notes.assume("Dates in options and in this report are in UTC (--timezone).")

    def seconds(self, role: str, not_before: pd.Series | None = None) -> Parsed:
        """A time that the clocks showed twice is the first, unless that is before `not_before`."""
        column = self._columns[role]
        instants = column.wall if self._by_wall else column.wall - column.offsets
        if not self._by_wall:
            local = column.wall[column.offsets.isna()]
            first, second = self._localise(local, True), self._localise(local, False)
            if (twice := second > first).any():
                self._notes.assume(
                    f"{twice.sum():,} times in {column.column.name!r} came twice as the clocks went"
                    " back. Each is the earlier, unless a rental would then end before it began."
                )
            if not_before is not None:
                first = first.mask(twice & (first < not_before.reindex(first.index)), second)
            instants = instants.fillna(first)
        return parsed(column.column, column.text, instants)

    def days(self, role: str) -> pd.Series:
        """The calendar day as written, in seconds."""
        column = self._columns[role]
        return (column.wall // DAY * DAY).reindex(column.column.index)

    def _localise(self, wall: pd.Series, summer: bool) -> pd.Series:
        if not self._zone or self._by_wall:
            return wall
        moments = pd.to_datetime((wall * 1e6).round(), unit="us").dt.tz_localize(
            self._zone, ambiguous=np.full(len(wall), summer), nonexistent="shift_forward"
        )
        return _as_seconds(moments.dt.tz_convert(None))

    def option(self, text: str, name: str, whole_day: bool = False) -> float:
        """A time given as an option. With `whole_day`, a bare date means the end of that day."""
        try:
            moment = pd.Timestamp(datetime.fromisoformat(text))
        except ValueError:
            raise ValueError(
                f"{name} should look like 2016-07-31 or 2016-07-31T18:00 (got {text!r})"
            ) from None
        if moment.tzinfo is not None and not self._by_wall:
            return moment.timestamp()
        wall = moment.tz_localize(None).timestamp() + (DAY if whole_day and len(text) <= 10 else 0)
        return float(self._localise(pd.Series([wall]), True).iloc[0])

    def spell(self, seconds: float) -> str:
        moment = pd.Timestamp(
            round(seconds), unit="s", tz="UTC" if self._by_wall else self._zone or "UTC"
        )
        return moment.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
