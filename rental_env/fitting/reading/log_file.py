"""From a file as people save it to the named columns, indexed by line number."""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading.archives import members, unzipped
from rental_env.fitting.reading.cells import TEXT, texts
from rental_env.fitting.reading.frames import headed_columns, plain_column, row_hashes
from rental_env.fitting.reading.parquet import is_parquet, read_parquet
from rental_env.fitting.settings import Settings
from rental_env.support import PathLike, decode, guess_encoding, limits

_HEADER_WITHIN = 100  # rows from the top
_SAMPLED_ROWS = 3000
_SAMPLED_COLUMNS = 200
ROW_HASH = -1  # a column of the frame that stands for all of the file's


class Wanted(NamedTuple):
    columns: list[tuple[str, ...]]  # for each, its possible names with the likeliest first
    row_hash: bool
    also: Callable[[str, pd.Series], bool]  # whether to keep a column, by its name and first cells


def _key(name: Any) -> str:
    text = unicodedata.normalize("NFKC", str(name)).replace("\u200b", "")
    return re.sub(r"[\s_]+", " ", text).strip().casefold()


@dataclass(frozen=True)
class Table:
    """A column is named by a header, or by several joined with `+`."""

    frame: pd.DataFrame  # its columns are positions in the header
    positions: dict[str, list[int]]
    sample: pd.DataFrame  # the first rows of every column, as text
    header: list[str]
    also: list[int]  # the positions that were kept without being named
    comma_separated: bool = False

    def parts(self, column: str) -> list[pd.Series]:
        return [self.frame[position].rename(column) for position in self.positions[column]]


def _locate(header: Sequence[Any], column: str) -> list[int]:
    """The positions that a column names, or none."""
    names = [str(name) for name in header]
    keys = [_key(name) for name in header]
    found = []
    for part in [column] if _key(column) in keys else column.split("+"):
        matches = [k for k, name in enumerate(names) if name == part]
        matches = matches or [k for k, key in enumerate(keys) if key and key == _key(part)]
        if len(matches) > 1:
            raise ValueError(f"the header has {len(matches)} columns named {part!r}; rename one")
        if not matches:
            return []
        found += matches
    return found


def _best_header(
    rows: Iterable[tuple[Any, Sequence[Any]]], wanted: Wanted
) -> tuple[Any, dict[str, list[int]]]:
    """Of candidate rows, each with a tag, the first that has all the columns."""

    def found(names: tuple[str, ...], keys: set[str]) -> str | None:
        return next(
            (c for c in names if _key(c) in keys or set(map(_key, c.split("+"))) <= keys), None
        )

    def score(row: Sequence[Any]) -> tuple[int, int]:
        keys = set(map(_key, row))
        hits = sum(found(names, keys) is not None for names in wanted.columns)
        return hits, 0 if hits == len(wanted.columns) else len(row)

    tag, header = max(rows, key=lambda item: score(item[1]), default=(None, []))
    columns = (found(names, set(map(_key, header))) or names[-1] for names in wanted.columns)
    positions = {column: _locate(header, column) for column in columns}
    for column, places in positions.items():
        if not places:
            existing = ", ".join(
                repr(str(name).strip()[:60]) for name in header[:200] if _key(name)
            )
            raise ValueError(
                f"there is no column {column!r}; the columns are: {existing or 'none'}"
            )
    return tag, positions


def read_table(
    source: PathLike | pd.DataFrame, wanted: Wanted, settings: Settings, notes: Notes
) -> Table:
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, wanted)
    limits.check_size("the file's size in bytes", Path(source).stat().st_size, limits.LOG_BYTES)
    data = unzipped(Path(source).read_bytes())
    files = members(data) if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None
    if files is None:
        return _from_bytes(data, wanted, settings, notes)
    del data
    if settings.sheet in files:
        files = {settings.sheet: files[settings.sheet]}
        settings = settings.model_copy(update={"sheet": None})
    return _only_one(
        "files",
        {name: partial(_from_bytes, data, wanted, settings, notes) for name, data in files.items()},
    )


def _only_one(what: str, readers: dict[str, Callable[[], Table]]) -> Table:
    """The table of the one sheet, or file of a zip, that has the columns."""
    tables = {}
    faults = []
    for name, read in readers.items():
        try:
            tables[name] = read()
        except ValueError as fault:
            # One that has the columns and is broken must not be passed over.
            if isinstance(fault, _BrokenTable):
                raise ValueError(f"{name}: {fault}") from None
            faults.append(f"{name}: {fault}" if what == "files" else str(fault))
    if len(tables) > 1:
        raise ValueError(
            f"the {what} {', '.join(tables)} all have these columns; pick one with --sheet"
        )
    if not tables:
        raise ValueError(max(faults, key=len, default=f"it holds no {what}"))
    return tables.popitem()[1]


class _BrokenTable(ValueError):
    pass


def _from_bytes(data: bytes, wanted: Wanted, settings: Settings, notes: Notes) -> Table:
    data = unzipped(data)
    if is_parquet(data):
        return _from_frame(read_parquet(data), wanted)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, wanted, settings.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook; save it as .xlsx or CSV")
    try:
        encoding = settings.encoding or guess_encoding(data)
    except ValueError as error:
        raise ValueError(f"{error}, or give --encoding") from None
    try:
        text = decode(data, encoding)
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"cannot read the text as {encoding} ({error}); give --encoding") from None
    table = _from_text(text, wanted)
    if encoding == "cp1252" and not settings.encoding:
        notes.assume("The file is not Unicode, so it is Windows-1252 (--encoding).")
    return table


def _table(
    header: Sequence[Any],
    positions: dict[str, list[int]],
    pieces: Iterable[pd.DataFrame],
    wanted: Wanted,
    comma_separated: bool = False,
) -> Table:
    """From the rows that hold anything, in at least one piece. Few of their columns are kept."""
    names = [str(name).strip() for name in header]
    kept = []
    sample = pd.DataFrame()
    also = []
    for piece in pieces:
        if not len(sample):
            top = piece.iloc[:_SAMPLED_ROWS, : min(len(names), _SAMPLED_COLUMNS)]
            sample = pd.DataFrame({k: texts(plain_column(cells)) for k, cells in top.items()})
            also = [k for k, cells in sample.items() if wanted.also(names[k], cells)]
        places = sorted({*itertools.chain(*positions.values()), *also})
        columns = {place: plain_column(piece[place]) for place in places}
        kept.append(
            pd.DataFrame(columns | ({ROW_HASH: row_hashes(piece)} if wanted.row_hash else {}))
        )
    return Table(pd.concat(kept), positions, sample, names, also, comma_separated)


def _from_frame(frame: pd.DataFrame, wanted: Wanted) -> Table:
    asked = {_key(part) for names in wanted.columns for name in names for part in name.split("+")}
    header, cells = headed_columns(frame, lambda name: _key(name) in asked)
    _, positions = _best_header([(None, header)], wanted)
    table = _table(header, positions, [cells], wanted)
    return replace(table, frame=table.frame[cells.notna().any(axis=1)].copy())


def _from_workbook(data: bytes, wanted: Wanted, sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = pd.read_excel(
                io.BytesIO(data), None, header=None, dtype=object, engine="openpyxl",
                keep_default_na=False, na_values=[""],
            )  # fmt: skip
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, zlib.error) as error:
        raise ValueError(
            f"this is a zip file, but not a readable .xlsx workbook: {error}"
        ) from None
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"there is no sheet {sheet!r}; the sheets are: {', '.join(sheets)}")
    names = sheets if sheet is None else [sheet]
    return _only_one("sheets", {name: partial(_from_sheet, sheets[name], wanted) for name in names})


def _from_sheet(cells: pd.DataFrame, wanted: Wanted) -> Table:
    top = cells.head(_HEADER_WITHIN).to_numpy(object, copy=True, na_value="").tolist()
    line, positions = _best_header(enumerate(top), wanted)
    body = cells.iloc[line + 1 :].dropna(how="all")
    return _table(top[line], positions, [body.set_axis(body.index + 1)], wanted)


def _possible_headers(lines: list[str]) -> Iterator[tuple[tuple[int, str, list[str]], list[str]]]:
    """Each with its last line, since a quoted header may wrap, its separator and itself."""
    lines = [f"{line[:100_000]}\n" for line in lines]
    for first, separator in itertools.product(range(len(lines)), ",;\t|"):
        reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
        with contextlib.suppress(csv.Error):
            row = next(reader)
            yield (first + reader.line_num - 1, separator, row), row


def _from_text(text: str, wanted: Wanted) -> Table:
    top = text[: 2**20].split("\n")[:_HEADER_WITHIN]
    (line, separator, header), positions = _best_header(_possible_headers(top), wanted)
    body = text[sum(len(words) + 1 for words in top[: line + 1]) :]
    pieces = _pieces(body, line, separator, len(header))
    return _table(header, positions, pieces, wanted, separator == ",")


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
                raise _BrokenTable(
                    f"line {spilt.idxmax()} has more fields than the header;"
                    f" a value that contains {separator!r} must be in quotes"
                )
            if quoted:
                _check_quotes(chunk, separator, width)
            yield chunk[filled.any(axis=1)]
    except pd.errors.ParserError as error:
        reason = re.sub(r"(?<=line )\d+", lambda m: str(int(m[0]) + line), str(error).strip())
        raise _BrokenTable(f"the table is broken: {reason.rpartition('error: ')[2]}") from None


def _check_quotes(chunk: pd.DataFrame, separator: str, width: int) -> None:
    """A quote that was never meant to open a field swallows the rows up to the next one."""
    for _, cells in chunk.items():
        spanning = cells[cells.str.contains("\n", regex=False)]
        swallows = spanning[spanning.str.count(re.escape(separator)) >= max(width - 1, 2)]
        if len(swallows):
            raise _BrokenTable(f"a quote on line {swallows.index[0]} runs on into the next rows")
