"""The named columns of a table, under whichever of its rows is the header."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from rental_env.fitting.reading.cells import texts
from rental_env.fitting.reading.frames import headed_columns, plain_column, row_hashes

HEADER_WITHIN = 100  # rows from the top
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

    @property
    def unnamed(self) -> list[int]:
        """The positions in the sample that no flag names."""
        named = set(itertools.chain(*self.positions.values()))
        return [k for k in self.sample if k not in named]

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


def best_header(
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


class BrokenTable(ValueError):
    pass


def only_one(what: str, readers: dict[str, Callable[[], Table]]) -> Table:
    """The table of the one sheet, or file of a zip, that has the columns."""
    tables = {}
    faults = []
    for name, read in readers.items():
        try:
            tables[name] = read()
        except ValueError as fault:
            # One that has the columns and is broken must not be passed over.
            if isinstance(fault, BrokenTable):
                raise ValueError(f"{name}: {fault}") from None
            faults.append(f"{name}: {fault}" if what == "files" else str(fault))
    if len(tables) > 1:
        raise ValueError(
            f"the {what} {', '.join(tables)} all have these columns; pick one with --sheet"
        )
    if not tables:
        raise ValueError(max(faults, key=len, default=f"it holds no {what}"))
    return tables.popitem()[1]


def table_of(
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


def from_frame(frame: pd.DataFrame, wanted: Wanted) -> Table:
    asked = {_key(part) for names in wanted.columns for name in names for part in name.split("+")}
    header, cells = headed_columns(frame, lambda name: _key(name) in asked)
    _, positions = best_header([(None, header)], wanted)
    table = table_of(header, positions, [cells], wanted)
    return replace(table, frame=table.frame[cells.notna().any(axis=1)].copy())
