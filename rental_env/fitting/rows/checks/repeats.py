"""Rows that share more than chance would give them: whole rentals, or one start."""

import shlex

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import Table, texts

_FEWEST_IN_A_BATCH = 8  # rows with one time
_TIMES_USUAL = 5  # the rows of a batch, over those of a usual time
_BY_CHANCE = 0.01  # a coincidence that is less likely than this is none


def warn_of_repeats(rentals: pd.DataFrame, table: Table, notes: Notes) -> None:
    """Rows with one product, start and length, if chance or a group's booking is unlikely."""
    from scipy.special import pdtrc  # slow to import

    rentals = rentals.assign(length=rentals["length"].mask(rentals["empty"], 0))  # as written
    together = rentals[rentals.duplicated(["product", "start"], keep=False)]
    repeats = together.duplicated(["product", "start", "length"])
    if not repeats.any():
        return
    shared, distinct = _identifiers(together, table)
    if distinct and not shared:
        return

    def pairs(rows: pd.DataFrame, *keys: str) -> float:
        sizes = rows.groupby(["product", *keys]).size().astype(float)
        return float((sizes * (sizes - 1) / 2).sum())

    # Rentals that merely start together have equal lengths about as often as any two do.
    alike = pairs(together, "start", "length")
    at_once = pairs(together, "start")
    chance = (pairs(rentals, "length") - alike + 0.5) / (pairs(rentals) - at_once + 1)
    unlikely = alike > 2 * chance * at_once and pdtrc(alike - 1, chance * at_once) < _BY_CHANCE
    rest = rentals[rentals["product"].isin(together["product"][repeats])].drop(
        repeats.index[repeats]
    )
    rest = rest.sort_values(["product", "start"])
    next_start = rest.groupby("product")["start"].shift(-1)
    if unlikely or not (rest["start"] + rest["length"] > next_start).any():
        notes.warnings.append(
            f"{repeats.sum():,} rows have the same product, start and end as an earlier one"
            f" ({lines(repeats.index[repeats])}), and each counts as a rental with a unit of its"
            " own. If they are instalments or duplicates, give --id"
            + (f" {shlex.quote(shared[0])}." if shared else ".")
        )


def _identifiers(together: pd.DataFrame, table: Table) -> tuple[list[str], list[str]]:
    """Of the other columns, those that name each group of repeats, and those that name each row."""
    sample = table.sample
    shared = []
    distinct = []
    seen = together[together.index.isin(sample.index)]
    for k in table.unnamed:
        cells = sample[k][sample[k] != ""]
        copies = seen.assign(id=sample[k][seen.index]).duplicated(
            ["product", "start", "length", "id"]
        )
        if cells.is_unique and len(cells) > 0.9 * len(sample):
            distinct.append(table.header[k])
        elif 0 < cells.duplicated().sum() <= 2 * copies[seen.index.isin(cells.index)].sum():
            shared.append(table.header[k])
    return shared, distinct


def find_batches(rentals: pd.DataFrame, cells: pd.Series, notes: Notes) -> pd.Series:
    """Which rows share their start with far more rows than is usual. `cells` has it as written."""
    # pandas 2 would leave equal counts in any order.
    counts = rentals["start"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    usual = counts.iloc[1:].quantile(0.99, interpolation="lower") if len(counts) > 1 else np.inf
    usual = min(usual, _TIMES_USUAL * counts.median())
    batches = counts[counts >= max(_FEWEST_IN_A_BATCH, _TIMES_USUAL * usual)]
    for start, count in batches.head(3).items():
        own = rentals.index[rentals["start"] == start]
        written = texts(cells[own[:1]]).iloc[0]
        notes.warn(
            f"{count:,} rentals start at the same moment, {written} ({lines(own)}). They count as"
            " spread over the time around it, and towards the peak use. If that is when they were"
            f" entered, leave them out with --where '{cells.name} != {written}'.",
            cause="Many rows share one start, which the model cannot repeat (--where).",
        )
    return rentals["start"].isin(batches.index)
