"""The sheets of a workbook, and any other table that comes as rows of cells."""

import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from rental_env.fitting.reading.tables import (
    HEADER_WITHIN,
    BrokenTable,
    Table,
    Wanted,
    best_header,
    only_one,
    table_of,
)
from rental_env.support import limits, opened_zip

_SHEET_ROWS = 2**20  # the most that a workbook can have
_WIDEST_GAP = 100  # empty cells of a header, beyond which any cell is a stray one
_FAULTS = zipfile.BadZipFile, KeyError, OSError, SyntaxError, zlib.error, IndexError, TypeError

Row = Sequence[Any]  # None is an empty cell


def from_workbook(data: bytes, wanted: Wanted, sheet: str | None) -> Table:
    """It is read a row at a time, since one stray cell can make a sheet's extent vast."""
    import openpyxl  # slow to import

    with opened_zip(data) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    what = "the workbook's unzipped size in bytes (save it as CSV)"
    limits.check_size(what, size, limits.WORKBOOK_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            sheets = {own.title: partial(_from_sheet, own, wanted) for own in book.worksheets}
            return only_one("sheets", chosen(sheets, sheet))
    except _FAULTS as error:
        raise ValueError(
            f"this is a zip file, but not a readable .xlsx workbook: {error}"
        ) from None


def chosen(sheets: dict[str, Any], name: str | None) -> dict[str, Any]:
    if name is not None and name not in sheets:
        raise ValueError(f"there is no sheet {name!r}; the sheets are: {', '.join(sheets)}")
    return sheets if name is None else {name: sheets[name]}


def _from_sheet(sheet: Any, wanted: Wanted) -> Table:
    sheet.reset_dimensions()
    top = [_cells(row) for row in sheet.iter_rows(max_row=HEADER_WITHIN, values_only=True)]
    line, header, positions = header_among(top, wanted)
    rows = sheet.iter_rows(min_row=line + 2, max_col=len(header), values_only=True)
    return from_rows(header, positions, line, map(_cells, _filled(rows)), wanted)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for row in itertools.islice(rows, _SHEET_ROWS):
        yield () if row.count(None) == len(row) else row


def _cells(row: Row) -> Row:
    from openpyxl.cell.cell import ERROR_CODES

    return [None if cell == "" or cell in ERROR_CODES else cell for cell in row] if row else ()


def header_among(top: list[Row], wanted: Wanted) -> tuple[int, list[Any], dict[str, list[int]]]:
    headers = [_without_strays(row) for row in top]
    line, positions = best_header(enumerate(headers), wanted)
    return line, headers[line], positions


def _without_strays(row: Row) -> list[Any]:
    width = 0
    for k, cell in enumerate(row):
        if cell is not None and k <= width + _WIDEST_GAP:
            width = k + 1
    return ["" if cell is None else cell for cell in row[:width]]


def from_rows(
    header: list[Any],
    positions: dict[str, list[int]],
    line: int,
    rows: Iterable[Row],
    wanted: Wanted,
) -> Table:
    """`rows` are all those after the header, which is row `line` from 0."""
    width = len(header)
    filled = {}
    for number, row in enumerate(rows, line + 2):
        if any(cell is not None for cell in row[:width]):
            filled[number] = [*row[:width], *[None] * (width - len(row))]
            if len(filled) * width > limits.LOG_CELLS:
                raise BrokenTable(f"it has over {limits.LOG_CELLS:,} cells; save it as CSV")
    body = pd.DataFrame(list(filled.values()), list(filled), range(width), dtype=object)
    return table_of(header, positions, [body], wanted)
