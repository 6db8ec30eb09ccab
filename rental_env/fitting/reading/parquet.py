"""A Parquet file as a DataFrame, with the index that pandas stored in it."""

import base64
import contextlib
import json
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rental_env.support import limits

_ROWS_AT_ONCE = 8192
# Arrow's own, and those of following the notes that pandas leaves in a file.
_FAULTS = (
    pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, AssertionError,
    SyntaxError,
)  # fmt: skip


def is_parquet(data: bytes) -> bool:
    """The mark is at both ends, and a damaged file may have lost one."""
    return data.startswith(b"PAR1") or data.endswith(b"\0PAR1")


def read_parquet(data: bytes) -> pd.DataFrame:
    pa.array(pd.PeriodIndex([], freq="D").array)  # teaches Arrow periods, or they would be numbers
    with _damage_named():
        file = pq.ParquetFile(
            pa.BufferReader(data),
            page_checksum_verification=True,
            coerce_int96_timestamp_unit="us",  # Spark's. In nanoseconds, 9999 would wrap around.
        )
        cells = file.metadata.num_rows * file.metadata.num_columns
    limits.check_size("the Parquet file's number of cells", cells, limits.LOG_CELLS)
    batches: list[pa.RecordBatch] = []
    size = 0
    pieces = file.iter_batches(_ROWS_AT_ONCE)
    while size <= limits.LOG_BYTES:  # a text that is stored once may fill any number of cells
        with _damage_named():
            if (batch := next(pieces, None)) is None:
                return _as_a_frame(pa.Table.from_batches(batches, file.schema_arrow), file)
        batches.append(batch)
        size += batch.nbytes
    raise ValueError(
        f"the Parquet file unpacks to more than the limit of {limits.LOG_BYTES:,} bytes"
    )


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except _FAULTS as error:
        raise ValueError(
            "the Parquet file is damaged or incomplete; save or copy it again"
        ) from error


def _as_a_frame(table: pa.Table, file: pq.ParquetFile) -> pd.DataFrame:
    table = _with_times_restored(table, file.metadata.metadata or {})
    table.validate(full=True)
    return _without_dtypes(table).to_pandas(types_mapper=pd.ArrowDtype)


def _with_times_restored(table: pa.Table, notes: dict[bytes, bytes]) -> pa.Table:
    """Arrow reads categories of times without their zone, and of durations as bare numbers."""
    if schema := notes.get(b"ARROW:schema"):
        for k, field in enumerate(pa.ipc.read_schema(pa.py_buffer(base64.b64decode(schema)))):
            if pa.types.is_dictionary(field.type) and pa.types.is_temporal(field.type.value_type):
                table = table.set_column(k, field.name, table[k].cast(field.type.value_type))
    return table


def _without_dtypes(table: pa.Table) -> pa.Table:
    """pandas notes each column's dtype by name, and cannot read all such names back."""
    if not (stored := table.schema.pandas_metadata):
        return table
    stored["columns"] = [column | {"numpy_type": "object"} for column in stored["columns"]]
    return table.replace_schema_metadata({"pandas": json.dumps(stored)})
