"""A DataFrame's index as columns, and columns of any backend in the few types that a fit reads."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rental_env.fitting.reading.cells import TEXT
from rental_env.fitting.reading.date_column import zone_for
from rental_env.fitting.reading.date_spellings import as_seconds

_MASKED = {
    pa.uint64(): pd.UInt64Dtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}
_STRINGS = pa.string(), pa.large_string(), pa.string_view(), pa.null()
_CALENDAR = np.array(["0001-01-03", "9999-12-29"], "datetime64[s]")  # that any zone can show


def headed_columns(
    frame: pd.DataFrame, asked_for: Callable[[str], bool]
) -> tuple[list[Any], pd.DataFrame]:
    """The header, and the cells by line and position. Levels of the index are columns too.

    A column hides a level of its name. One with no name is called as `reset_index` would call it,
    and counts only if it is asked for, since it most often numbers the rows.
    """
    header = list(frame.columns)
    columns = [column.array for _, column in frame.items()]
    taken = set(map(str, header))
    for k, name in enumerate(frame.index.names):
        default = "index" if frame.index.nlevels == 1 else f"level_{k}"
        called = default if name is None else name
        if str(called) not in taken and (name is not None or asked_for(default)):
            header.append(called)
            columns.append(frame.index.get_level_values(k).array)
    lines = pd.RangeIndex(1, len(frame) + 1)
    cells = {k: pd.Series(x, lines, dtype=x.dtype, copy=False) for k, x in enumerate(columns)}
    return header, pd.DataFrame(cells, lines, copy=False)


def plain_column(column: pd.Series) -> pd.Series:
    """As `TEXT`, NumPy's types, masked integers and flags, periods or Python's objects."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = plain_column(pd.Series(dtype.categories))
        if categories.dtype.kind in "biu":
            categories = categories.convert_dtypes()
        return categories.reindex(column.cat.codes).set_axis(column.index)
    if isinstance(dtype, pd.ArrowDtype):
        return _from_arrow(column.array.__arrow_array__()).set_axis(column.index)
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(column.sparse.to_dense())
    if isinstance(dtype, pd.StringDtype):
        return column.astype(TEXT)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _zoned(column)
    if dtype.kind == "f":
        return _floats(column)
    return _from_objects(column) if pd.api.types.is_object_dtype(dtype) else column


def _floats(column: pd.Series) -> pd.Series:
    """A short float stands for the number that it prints as, 19.99 and not 19.9899998."""
    if column.dtype.itemsize >= 8:
        return column.astype(float)
    short = column.to_numpy(f"f{column.dtype.itemsize}", na_value=np.nan)
    distinct, codes = np.unique(short, return_inverse=True)
    return pd.Series(distinct.astype(str).astype(float)[codes], column.index)


def _zoned(column: pd.Series) -> pd.Series:
    """A zone may push a placeholder into the year 10000, on which pandas crashes."""
    zone = column.dt.tz
    utc = column.dt.tz_convert(None)
    if utc.dt.unit != "ns":
        utc = pd.Series(utc.to_numpy().clip(*_CALENDAR), column.index)
    if name := getattr(zone, "zone", None):  # from pytz, as in pandas 2
        zone = zone_for(as_seconds(utc), name)
    return utc.dt.tz_localize("UTC").dt.tz_convert(zone)


def _from_objects(column: pd.Series) -> pd.Series:
    held = pd.api.types.infer_dtype(column)
    if held in ("string", "boolean"):
        return column.astype(TEXT if held == "string" else "boolean")
    if held.startswith("mixed"):  # lists among them, perhaps
        cells = [cell if pd.api.types.is_hashable(cell) else str(cell) for cell in column]
        column = pd.Series(cells, column.index, dtype=object)
    return column.infer_objects()


def _from_arrow(cells: pa.ChunkedArray) -> pd.Series:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _from_arrow(cells.cast(kind.value_type))
    if pa.types.is_date(kind):  # as text, so that a date is a label without a time of day
        return _from_arrow(cells.cast(pa.date32(), safe=False).cast(pa.string()))
    if kind in _STRINGS:
        return pd.Series(cells.cast(pa.large_string()), dtype=TEXT)
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        # Floats would merge long ids, so whole numbers keep their gaps in a mask.
        cells = cells if kind in _MASKED else cells.cast(pa.int64())
        return cells.to_pandas(types_mapper=_MASKED.get)
    if pa.types.is_time(kind):
        cells = cells.cast(pa.time64("us"), safe=False)
    return plain_column(cells.to_pandas())


def row_hashes(frame: pd.DataFrame) -> pd.Series:
    """Equal for rows that are equal in every column."""
    hashes = np.zeros(len(frame), np.uint64)
    for _, column in frame.items():
        cells = plain_column(column)
        if cells.dtype == object:  # of several types, which pandas cannot hash together
            cells = cells.map(str, na_action="ignore")
        hashes = pd.util.hash_array(hashes) + pd.util.hash_pandas_object(cells, index=False).values
    return pd.Series(hashes, frame.index)
