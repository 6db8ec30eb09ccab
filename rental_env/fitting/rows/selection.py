"""Keeps count of the rows that are left out, and why."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import (
    TEXT,
    Parsed,
    Table,
    added,
    check_one_currency,
    example,
    joined,
    numbers,
    present,
    texts,
)
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.settings import Settings

OUTSIDE = "it starts outside the window"


class Selection:
    """Leaves each row out for the first reason that applies to it."""

    def __init__(self, table: Table, settings: Settings, notes: Notes) -> None:
        self.table = table
        self._settings = settings
        self._notes = notes
        self.kept = pd.Series(True, table.frame.index)
        self._outside = ~self.kept
        self._faults: list[tuple[str, pd.Series]] = []  # rows that nobody asked to leave out

    @property
    def inside(self) -> pd.Series:
        """The rows that are kept, and not known to start outside the window."""
        return self.kept & ~self._outside

    @property
    def faulty(self) -> int:
        return sum(int((rows & ~self._outside).sum()) for _, rows in self._faults)

    def set_window(self, outside: pd.Series) -> None:
        """The rows outside it may still hold units. But their faults are none of this fit's."""
        self._outside = outside
        for reason, rows in self._faults:
            self._notes.left_out[reason] -= int((rows & outside).sum())
            self._notes.left_out[OUTSIDE] += int((rows & outside).sum())

    def drop(self, rows: pd.Series, reason: str, asked: bool = False) -> None:
        rows = rows & self.kept
        if not rows.any():
            return
        self.kept &= ~rows
        if not asked:
            self._faults.append((reason, rows))
            self._notes.left_out[OUTSIDE] += int((rows & self._outside).sum())
            rows = rows & ~self._outside
        self._notes.left_out[reason] += int(rows.sum())

    def amount_in(self, rows: pd.Series, column: str) -> float:
        """The sum of a column over those of these rows that are inside the window."""
        return float(self.total(column).values[rows & ~self._outside].sum())

    def readable(self, result: Parsed, column: str, what: str, remedy: str = "") -> pd.Series:
        """A stray bad cell costs its row. Many mean that the column is not understood."""
        self.drop(result.unreadable & self._outside, OUTSIDE, asked=True)
        bad = result.unreadable & self.kept
        if bad.any():
            cell = example(joined(self.table.parts(column))[bad])
            if bad.sum() > max(2, 0.02 * self.inside.sum()) or bad.sum() == self.inside.sum():
                numeric = (
                    what == "a date"
                    and numbers(joined(self.table.parts(column))[bad].head(1), ".")
                    .values.notna()
                    .all()
                )
                if numeric and not self._settings.time_unit:
                    remedy = "for elapsed times, give --time-unit, such as s"
                if what == "a date" and re.search(r"'\d\d?:\d\d", cell):
                    remedy = f"join a time of day to its date's column, as in 'Date+{column}'"
                hint = f"; {remedy}" if remedy else ""
                raise ValueError(
                    f"{bad.sum():,} values in column {column!r} are not {what} ({cell}){hint}"
                )
            self.drop(bad, f"{column!r} is not {what} (first at {cell})")
        return result.values

    def total(self, column: str) -> Parsed:
        """A column's numbers, or the sum of several columns'."""
        decimal = self._settings.decimal
        commas = self.table.comma_separated
        parts = self.table.parts(column)
        for part in parts:
            check_one_currency(part[self.inside])
        return added(numbers(part, decimal, commas) for part in parts)

    def labels(self, column: str) -> pd.Series:
        first, *others = (texts(part) for part in self.table.parts(column))
        labels = first.str.cat(others, sep=" / ") if others else first
        return labels.mask(labels.isin(["NULL", "#N/A"]), "")

    def products(self) -> pd.Series:
        if not self._settings.product:
            self._notes.assume("Every row is a rental of the same product (--product).")
            return pd.Series("unit", self.kept.index, dtype=TEXT)
        return self.labels(self._settings.product)

    def is_empty(self, column: str | None) -> pd.Series:
        filled = present(self.table.parts(column or "")[0]).index
        return pd.Series(~self.kept.index.isin(filled), self.kept.index)

    def types(self) -> pd.Series:
        if not self._settings.type:
            return pd.Series("customer", self.kept.index, dtype=TEXT)
        return self.labels(self._settings.type).replace("", "unknown")

    def share_cells(self, groups: pd.Series, columns: Iterable[str | None]) -> None:
        """What describes a whole group of rows may be written on only one of them."""
        for column in filter(None, columns):
            for position in self.table.positions[column]:
                cells = self.table.frame[position]
                written = cells.index.isin(present(cells).index)
                # By position, since pandas 2 changes the type of cells that it fills in.
                own = pd.Series(np.arange(len(cells)), cells.index)
                first = own.where(written).groupby(groups).transform("first")
                source = np.where(written | first.isna(), own, first).astype(int)
                self.table.frame[position] = cells.iloc[source].set_axis(cells.index)

    def passes(self, rule: Filter, option: str) -> pd.Series:
        labels = [texts(joined(self.table.parts(rule.column)))]
        if self.table.positions[rule.column] == self.table.positions.get(self._settings.type or ""):
            labels.append(self.types())
        elif rule.op in ("=", "==", "!="):
            labels.append(self.labels(rule.column))
        verdict = rule.keeps(labels, partial(self.total, rule.column), option, self._notes)
        return self.readable(verdict, rule.column, "a number")

    def reading(self, readings: list[Filter]) -> Filter:
        """The first way to read a test whose column the log has."""
        return next(rule for rule in readings if rule.column in self.table.positions)

    def filter(self, rule: Filter, rows: pd.DataFrame) -> None:
        """`rows` has each row's `request` and `chosen`."""
        fails = ~self.passes(rule, "--where")
        places = self.table.positions
        if self._settings.request and places[rule.column] != places[self._settings.product or ""]:
            cells = joined(self.table.parts(rule.column))
            # A product that was not taken often has no fee or length to test.
            fails &= rows["chosen"] | cells.index.isin(present(cells).index)
            taken = (rows["chosen"] & ~fails).groupby(rows["request"]).transform("any")
            if (split := fails & taken & self.kept).any():
                raise ValueError(
                    f"--where {rule.text!r} would remove a product that was offered and keep the"
                    f" one that was taken ({example(cells[split])}), which would bias the weights"
                )
            fails = fails.groupby(rows["request"]).transform("any")
        self.drop(fails, f"not {rule.text}", asked=True)
