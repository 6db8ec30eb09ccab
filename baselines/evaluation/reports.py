"""Results as terminal tables and CSV files. Users' text stays text in both."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from baselines.bounds import EXACT
from baselines.evaluation.comparison import Comparison
from rental_env.support import PathLike, money_style, printable, write_text


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """The first `text_columns` are set left, and the rest, which hold numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, header in enumerate(headers):
        table.add_column(
            Text(header), justify="left" if k < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 400, highlight=False).print(table)


def number(value: float | None, style: str) -> str:
    return "n/a" if value is None else format(value, style)


def describe_gap(gap: float) -> str:
    return "exact" if gap <= EXACT else f"proven within {100 * gap:.2g}% of the optimum"


def print_comparison(comparison: Comparison) -> None:
    report = comparison.to_dict()
    money = partial(number, style=money_style(report["bound"]))
    planned = f", with policies built on {report['forecast']}" if report["forecast"] else ""
    print(printable(comparison.instance.name + planned))
    bounds = f"LP bound {money(report['bound'])} ({describe_gap(report['gap'])})"
    shares = {"share of LP": "ratio"}
    if comparison.instance.forecast_error:
        bounds += ", the mean over the true instances of the episodes played"
        shares["its interval"] = "ratio_margin"
    if report["lagrangian"] is not None:
        bounds += f", Lagrangian bound {money(report['lagrangian'])}"
        shares["of Lagrangian"] = "lagrangian_ratio"
    print(f"{bounds}; {report['episodes']:,} episodes, seed {report['seed']}\n")
    rows = sorted(report["policies"], key=lambda row: -row["mean"])
    print_table(
        ["policy", "mean revenue", "95% interval", *shares, "paired with best"],
        (
            [
                comparison.label(row["name"]),
                money(row["mean"]),
                f"± {money(row['margin'])}",
                *(
                    "± " * (key == "ratio_margin") + number(row[key], ".4f")
                    for key in shares.values()
                ),
                "best"
                if row["name"] == report["best"]
                else f"{money(row['difference'])} ± {money(row['difference_margin'])}",
            ]
            for row in rows
        ),
    )
    notes = [
        f"{row['name']}: {', '.join(f'{key}={value}' for key, value in row['details'].items())}"
        for row in rows
        if row["details"]
    ]
    if notes:
        print("", *map(printable, notes), sep="\n")


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = json.dumps(value, ensure_ascii=False)
    # A spreadsheet would run such text as a formula. The apostrophe marks it as text.
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())
