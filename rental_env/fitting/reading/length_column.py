"""Lengths of time written as on a clock, such as 01:30:00 or 1 day, 2:00:00."""

import pandas as pd

from rental_env.fitting.reading.cells import Parsed, example, parsed, present
from rental_env.fitting.settings import DAY

_CLOCK_LENGTH = r"(?:(\d{1,6}) days?,? ?)?(?:(-?)(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?"


def holds_clock_lengths(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return bool(
        pd.api.types.is_timedelta64_dtype(column)
        or present(column).str.fullmatch(_CLOCK_LENGTH).mean() > 0.5
    )


def clock_lengths(column: pd.Series, unit: float | None, option: str) -> Parsed:
    """In seconds. `unit`, which `option` sets, is that of the 1 in 1:30."""
    if pd.api.types.is_timedelta64_dtype(column):
        return Parsed(column.dt.total_seconds(), pd.Series(False, column.index))
    text = present(column)
    valid = text[text.str.fullmatch(_CLOCK_LENGTH)]
    codes, distinct = pd.factorize(valid)
    fields = (
        pd.Series(distinct).str.replace(r",(\d+)$", r".\1", regex=True).str.extract(_CLOCK_LENGTH)
    )
    days, first, second, third = (fields[k].astype(float) for k in (0, 2, 3, 4))
    short = first.notna() & third.isna() & days.isna()
    doubtful = (first.notna() & days.isna()) if unit and unit >= DAY else short
    if doubtful.any() and unit not in (60, 3600):
        cell = example(valid[doubtful.to_numpy()[codes]])
        raise ValueError(
            f"column {column.name!r} ({cell}) could begin with hours or minutes;"
            f" give {option} hour or {option} minute"
        )
    clock = (3600 * first + 60 * second + third.fillna(0)).fillna(0)
    clock = clock.mask(short & (unit == 60), clock / 60)
    seconds = DAY * days.fillna(0) + clock.mask(fields[1] == "-", -clock)
    return parsed(column, text, pd.Series(seconds.to_numpy()[codes], valid.index))
