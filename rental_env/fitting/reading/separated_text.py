"""A table as text, with commas, semicolons, tabs or bars between its cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

import pandas as pd

from rental_env.fitting.reading.cells import TEXT
from rental_env.fitting.reading.tables import (
    HEADER_WITHIN,
    BrokenTable,
    Table,
    Wanted,
    best_header,
    table_of,
)

_TOP = 2**20  # characters, in which to look for the header
# A line that is all one quoted cell, with a separator in it, and perhaps empty cells after it.
_WRAPPED = re.compile(r'^"((?:[^"\n,;\t|]|"")*+[,;\t|](?:[^"\n]|"")*+)"[,;\t]*$', re.MULTILINE)
_TITLE = re.compile(r'"[^",;\t|]*"[,;\t]*')


def _possible_headers(lines: list[str]) -> Iterator[tuple[tuple[int, str, list[str]], list[str]]]:
    """Each with its last line, since a quoted header may wrap, its separator and itself."""
    lines = [f"{line[:100_000]}\n" for line in lines]
    for first, separator in itertools.product(range(len(lines)), ",;\t|"):
        reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
        with contextlib.suppress(csv.Error):
            row = next(reader)
            yield (first + reader.line_num - 1, separator, row), row


def from_text(text: str, wanted: Wanted) -> Table:
    text = _unwrapped(text)
    top = text[:_TOP].split("\n")[:HEADER_WITHIN]
    (line, separator, header), positions = best_header(_possible_headers(top), wanted)
    body = text[sum(len(words) + 1 for words in top[: line + 1]) :]
    pieces = _pieces(body, line, separator, len(header))
    return table_of(header, positions, pieces, wanted, separator == ",")


def _unwrapped(text: str) -> str:
    """A spreadsheet that expects another separator takes a line for one cell, and quotes it again.

    It leaves alone a line that has no quote. So a log is wrapped if its other lines have none.
    """
    top = [line for line in text[:_TOP].split("\n")[:HEADER_WITHIN] if line]
    wrapped = [line for line in top if _WRAPPED.match(line)]
    is_usual = 2 * len(wrapped) > len(top) or any('""' in line[1:-1] for line in wrapped)
    quoted = [line for line in top if '"' in line and not _TITLE.fullmatch(line)]
    if not is_usual or len(wrapped) < len(quoted):
        return text
    return _WRAPPED.sub(lambda line: line[1].replace('""', '"'), text)


def _pieces(body: str, line: int, separator: str, width: int) -> Iterator[pd.DataFrame]:
    # A first row that is too wide would become the index, so begin with an empty one.
    data = io.BytesIO(f"{separator * (width + 1)}\n{body}".encode())
    quoted = '"' in body
    try:
        for chunk in pd.read_csv(
            data, sep=separator, names=range(width + 2), dtype=TEXT, na_filter=False,
            skip_blank_lines=False, skipinitialspace=True, chunksize=100_000,
        ):  # fmt: skip
            chunk.index += line + 1
            filled = chunk != ""
            if (spilt := filled.iloc[:, width:].any(axis=1)).any():
                raise BrokenTable(
                    f"line {spilt.idxmax()} has more fields than the header;"
                    f" a value that contains {separator!r} must be in quotes"
                )
            if quoted:
                _check_quotes(chunk, separator, width)
            yield chunk[filled.any(axis=1)]
    except pd.errors.ParserError as error:
        reason = re.sub(r"(?<=line )\d+", lambda m: str(int(m[0]) + line), str(error).strip())
        raise BrokenTable(f"the table is broken: {reason.rpartition('error: ')[2]}") from None


def _check_quotes(chunk: pd.DataFrame, separator: str, width: int) -> None:
    """A quote that was never meant to open a field swallows the rows up to the next one."""
    for _, cells in chunk.items():
        spanning = cells[cells.str.contains("\n", regex=False)]
        swallows = spanning[spanning.str.count(re.escape(separator)) >= max(width - 1, 2)]
        if len(swallows):
            raise BrokenTable(f"a quote on line {swallows.index[0]} runs on into the next rows")
