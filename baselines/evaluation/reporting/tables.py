"""Results as terminal tables, LaTeX and CSV files. Users' text stays text in all of them."""

import csv
import io
import json
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from baselines.bounds import EXACT
from rental_env.support import PathLike, printable, write_text


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    text_columns: int = 1,
    highlighted: Collection[int] = (),
) -> None:
    """The first `text_columns` are set left, and the rest, which hold numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, header in enumerate(headers):
        table.add_column(
            Text(header), justify="left" if k < text_columns else "right", overflow="fold"
        )
    for k, row in enumerate(rows):
        style = "bold" if k in highlighted else None
        table.add_row(*(Text(printable(cell)) for cell in row), style=style)
    Console(width=None if sys.stdout.isatty() else 400, highlight=False).print(table)


def number(value: float | None, style: str) -> str:
    return "n/a" if value is None else format(value, style)


def describe_gap(gap: float) -> str:
    percent = f"{100 * gap:.2g}" if gap < 0.1 else f"{100 * gap:.0f}"
    return "exact" if gap <= EXACT else f"proven within {percent}% of the optimum"


class Grid(NamedTuple):
    """A table of text. The first `text_columns` are set left."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    highlighted: Collection[int] = ()  # the numbers of those rows


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping | list):
        value = json.dumps(value, ensure_ascii=False)
    # A spreadsheet would run such text as a formula. The apostrophe marks it as text.
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Any]], for_excel: bool = False) -> None:
    """Excel reads text beyond ASCII rightly only after a byte order mark."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    mark = "\ufeff" * (for_excel and not text.getvalue().isascii())
    write_text(path, mark + text.getvalue())
