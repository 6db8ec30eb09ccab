"""Dates and times in their many spellings, as wall-clock seconds since 1970."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading.cells import TEXT, example
from rental_env.fitting.reading.languages import in_english
from rental_env.fitting.settings import DAY, MONTHS
from rental_env.support import Floats

_CLOCKS = [
    "",
    " %H %M",
    " %H %M %S",
    " %H %M %S %f",
    " %I %M %p",
    " %I %M %S %p",
    " %I %M %S %f %p",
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
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_NUMERIC = r"\d\d? \d\d? \d\d(?:\d\d)?"
_ZONE = r"(?:Z|UTC|[A-Z]{2,3}T|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?)"
_TIME = r"[T ]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm]\b)?"
_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )"
_MONTH = rf"(?i:{'|'.join(month[:3] for month in MONTHS)})\w*"
_DATE = rf"(?:(?:\d{{1,4}}[a-z]*|{_MONTH})\W+\w+\W+\d+|\d{{8}}|\d\d?{_MONTH}\d)"
_HOUR = rf"^(?P<hour>{_WEEKDAY}?{_DATE}(?:T|,? | at )(?:[01]?\d|2[0-3]))"
_MINUTES = r"(?P<minutes>[0-5]\d)"
_SECONDS = r"(?P<seconds>[0-5]\d)"
_MICRO = r"(?:[.,](?P<micro>\d{1,6})\d*)?"
_AM_OR_PM = r"(?: ?[AaPp]\.?[Mm]\.?)?"
# Times that can be cut at the hour, each with the mark between its minutes and seconds.
_CUTS = {
    rf"{_HOUR}:{_MINUTES}(?::{_SECONDS}{_MICRO})?(?P<after>{_AM_OR_PM}(?: ?{_ZONE})?)$": ":",
    rf"{_HOUR}\.{_MINUTES}\.{_SECONDS}{_MICRO}(?P<after>{_AM_OR_PM})$": ".",
    rf"^(?P<hour>\d{{8}}(?:[01]\d|2[0-3])){_MINUTES}{_SECONDS}(?P<micro>)(?P<after>)$": "",
}
_END_OF_DAY = r"[T ]24:00(?::00)?$"
_FAR_YEAR = r"(?:^|\D)(?:0\d|1[0-6]|2[2-9]|[3-9]\d)\d\d"
_MOST_SPELLINGS = 40
_LIKELY_YEARS = 1995, 2040  # of a spreadsheet's dates
_LONGEST_LOG = 15  # years


@dataclass(frozen=True)
class Readings:
    wall: pd.Series  # NaN where the order of day and month matters, or nothing reads the text
    by_order: dict[str, pd.Series]  # of those where it matters
    offsets: pd.Series  # from UTC, where one is written
    ends_a_day: bool  # some time is 24:00, which in `wall` looks like a bare date


def read_spellings(text: pd.Series, timezone: str | None, notes: Notes) -> Readings:
    """A long log has few distinct hours, so each is read once, and its cells add their minutes."""
    text = in_english(text)
    sample = text.iloc[:: len(text) // 100 + 1]
    sample = pa.array(sample[~sample.str.fullmatch(_ISO)])  # ISO is as fast to read as to cut
    cut = next((cut for cut in _CUTS if pc.count(pc.extract_regex(sample, cut)).as_py()), None)
    if cut is None:
        return _read_cells(text, timezone, notes)
    hours, past = _cut_at_the_hour(text, cut)
    hour_of, _ = pd.factorize(hours)
    distinct = hours[~pd.Index(hour_of).duplicated()]  # each with its first line, for messages
    read = _read_cells(distinct, timezone, notes)

    def of_cells(values: pd.Series) -> pd.Series:
        return pd.Series(values.reindex(distinct.index).to_numpy()[hour_of], text.index)

    by_order = {
        order: (of_cells(seconds) + past)[distinct.index.isin(seconds.index)[hour_of]]
        for order, seconds in read.by_order.items()
    }
    return Readings(of_cells(read.wall) + past, by_order, of_cells(read.offsets), read.ends_a_day)


def _cut_at_the_hour(text: pd.Series, cut: str) -> tuple[pd.Series, Floats]:
    """Each cell on the hour, and the seconds past it. One that `cut` does not match stays whole."""
    cells = pa.array(text, pa.large_string())
    hour, *clock, after = pc.extract_regex(cells, cut).flatten()
    minutes, seconds, micro = (
        pc.utf8_rpad(digits, width, "0").cast(pa.int64()).fill_null(0).to_numpy()
        for digits, width in zip(clock, (2, 2, 6), strict=True)
    )
    # Zeros keep the spelling, which the cells that stay whole may share.
    zeros = pa.array(itertools.accumulate([f"{_CUTS[cut]}00"] * 2 + [".0"]), cells.type)
    finest = pc.add(*(pc.not_equal(digits, "").cast(pa.int8()) for digits in clock[1:]))
    hours = pc.binary_join_element_wise(hour, after, zeros.take(finest))
    past = 60 * minutes + seconds + micro / 1e6
    return pd.Series(hours.fill_null(cells), text.index, TEXT, text.name), past


def _read_cells(text: pd.Series, timezone: str | None, notes: Notes) -> Readings:
    if (fine := text.str.contains(r":\d\d[.,]\d{7}")).any():  # microseconds are plenty
        text = text.mask(fine, text[fine].str.replace(r"(:\d\d[.,]\d{6})\d+", r"\1", regex=True))
    zoned = text[text.str.contains(f"{_TIME} ?{_ZONE}$")]
    zones = zoned.str.replace(f"^.*?{_TIME} ?", "", regex=True)
    offsets = zones.map({zone: _offset(zone, timezone) for zone in zones.unique()})
    offsets = offsets.reindex(text.index).astype(float)
    text = text.mask(offsets.notna(), zoned.str.replace(f" ?{_ZONE}$", "", regex=True))

    suspects = text[text.str.contains("24:00", regex=False)]
    as_midnight = suspects.str.replace(_END_OF_DAY, " 00:00", regex=True)
    late = suspects.index[as_midnight != suspects]
    text[late] = as_midnight[late]

    iso = text[text.str.fullmatch(_ISO)]
    wall = _in_form(iso, "ISO8601").reindex(text.index)
    counted = _counted(text.drop(iso.index), notes)
    offsets[counted.index[text[counted.index].str.match(r"\d{9}")]] = 0
    rest = text.drop(iso.index).drop(counted.index)
    if (decimal := rest.str.contains(r"\d \d\d?[.,]\d$")).any():
        raise ValueError(
            f"column {text.name!r} has a time that is a decimal number"
            f" ({example(rest[decimal])}), which has several readings; write it like 09:30"
        )
    words = _words(rest)
    numeric = words.str.match(f"{_NUMERIC}(?: |$)")
    wall = wall.fillna(counted).fillna(_read(words[~numeric], _PLAIN))
    by_order = _by_order(words[numeric]) if numeric.any() else {}
    for seconds in wall, *by_order.values():
        seconds[seconds.index.intersection(late)] += DAY
    return Readings(wall, by_order, offsets, not late.empty)


def _words(text: pd.Series) -> pd.Series:
    """Every spelling as numbers and month names between single spaces."""
    text = text.str.replace(f"^{_WEEKDAY}", "", regex=True)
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
    if moments.dt.unit == "ns":  # too many for a float, which would round them twice
        moments = moments.dt.as_unit("us")
    return (moments - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(seconds=1).as_unit("s")


def _in_form(text: pd.Series, form: str) -> pd.Series:
    """The seconds of the cells that are spelt so, and NaN for the others."""
    # Whatever the form, pandas would read "today" and "now" from the clock.
    moments = pd.to_datetime(text.where(text.str.contains(r"\d")), format=form, errors="coerce")
    seconds = as_seconds(moments)
    if moments.dt.unit != "ns":
        return seconds
    # pandas 2 reads nanoseconds, which reach only from 1677 to 2262. Logs hold 9999-12-31.
    unread = text[moments.isna()]
    far = unread[unread.str.contains(_FAR_YEAR)]
    return seconds.fillna(far.map({x: _one_in_form(x, form) for x in far.unique()}).astype(float))


def _one_in_form(cell: str, form: str) -> float:
    try:
        moment = (
            datetime.fromisoformat(cell) if form == "ISO8601" else datetime.strptime(cell, form)
        )
    except ValueError:
        return np.nan
    return (moment - datetime(1970, 1, 1)).total_seconds()


def _read(words: pd.Series, dates: list[str]) -> pd.Series:
    """Find the spelling of one value, read all that share it, and go on with the rest."""
    seconds = pd.Series(np.nan, words.index)
    left = words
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
        read = _in_form(left, form).dropna()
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
    values = text[text.str.fullmatch(r"(?:\d{5}|1?\d{9}|1\d{12}(?:\d{3}){0,2})(?:[.,]\d+)?")]
    values = values.str.replace(",", ".").astype(float)
    serial = values < 1e5
    if serial.any():
        reading = f"Numbers in {text.name!r} are spreadsheet dates: days since 30 December 1899."
        first, last = (
            round(1900 + x / 365.25) for x in (values[serial].min(), values[serial].max())
        )
        if first < _LIKELY_YEARS[0] or last > _LIKELY_YEARS[1] or last - first > _LONGEST_LOG:
            notes.warnings.append(
                f"{reading} They then run from about {first} to {last}. If they are elapsed times,"
                " give --time-unit, such as s."
            )
        else:
            notes.assume(f"{reading} For elapsed times, give --time-unit.")
    if not serial.all():
        notes.assume(f"Numbers in {text.name!r} are Unix times.")
    unix = values / 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], values)  # ms, us or ns
    return ((values - 25_569) * DAY).round().where(serial, unix)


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
