"""Signs of rows that are not what they seem. A few are enough to spoil a fit."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import texts
from rental_env.fitting.settings import Settings, spell

_STALE = 3  # times the length that 19 rentals in 20 end within
_BATCH, _TIMES_USUAL = 8, 5  # rows with one time, and against the other times' number
_BY_CHANCE = 0.01


def overlong(lengths: pd.Series) -> pd.Series:
    """Whether each length is over twenty times that of nine rentals in ten."""
    return lengths > 20 * lengths[lengths > 0].quantile(0.9, interpolation="lower")


def warn_of_typos(rentals: pd.DataFrame, span: float, notes: Notes) -> None:
    """`rentals` is indexed by line, and its starts count from the first period."""
    lengths = rentals["length"]
    if (long := overlong(lengths)).any() and lengths[long].sum() > 0.1 * lengths.sum():
        notes.warnings.append(
            f"Very long rentals make up {lengths[long].sum() / lengths.sum():.0%} of all the time"
            f" out. The longest, on line {lengths.idxmax()}, lasts {spell(lengths.max())}."
            " Check their dates."
        )
    starts = rentals["start"].sort_values()
    gaps = np.diff(starts, prepend=0, append=span)
    if len(starts) >= 20 and gaps.max() > 0.4 * span:
        k = int(gaps.argmax())
        line = starts.index[min(k, len(starts) - 1) if 2 * k > len(starts) or k == 0 else k - 1]
        notes.warnings.append(
            f"No rental starts for {spell(gaps.max())}, {gaps.max() / span:.0%} of the window,"
            f" next to the one on line {line}. Check its date, or set --since and --until."
        )


def warn_of_lost_units(rentals: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    closed = rentals["length"][~rentals["open"]]
    stale = rentals["open"] & (
        rentals["length"] > min(closed.max(), _STALE * closed.quantile(0.95))
    )
    if stale.any() and len(closed) > 1:
        notes.warnings.append(
            f"{stale.sum():,} rentals have no end, though they began longer ago than rentals last"
            f" ({lines(stale.index[stale])}). Each keeps its unit, which raises the capacity. If"
            " they were cancelled, leave them out with --where on their status, or with"
            f" --where \"{settings.end or settings.length} != ''\"."
        )


def warn_of_repeats(rentals: pd.DataFrame, notes: Notes) -> None:
    """Rows with one product, start and length, if chance or a group's booking is unlikely."""
    from scipy.special import pdtrc  # slow to import

    together = rentals[rentals.duplicated(["product", "start"], keep=False)]
    repeats = together.duplicated(["product", "start", "length"])
    if not repeats.any():
        return

    def pairs(rows: pd.DataFrame, *keys: str) -> float:
        sizes = rows.groupby(["product", *keys]).size().astype(float)
        return float((sizes * (sizes - 1) / 2).sum())

    # Rentals that merely start together have equal lengths about as often as any two do.
    alike, at_once = pairs(together, "start", "length"), pairs(together, "start")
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
            " own. If they are instalments or duplicates, give --id."
        )


def find_batches(rentals: pd.DataFrame, cells: pd.Series, notes: Notes) -> pd.Series:
    """Which rows share their start with far more rows than is usual. `cells` has it as written."""
    # pandas 2 would leave equal counts in any order.
    counts = rentals["start"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    usual = counts.iloc[1:].quantile(0.99, interpolation="lower") if len(counts) > 1 else np.inf
    usual = min(usual, _TIMES_USUAL * counts.median())
    batches = counts[counts >= max(_BATCH, _TIMES_USUAL * usual)]
    for start, count in batches.head(3).items():
        own = rentals.index[rentals["start"] == start]
        written = texts(cells[own[:1]]).iloc[0]
        notes.warnings.append(
            f"{count:,} rentals start at the same moment, {written} ({lines(own)}). They count as"
            " spread over the time around it, and towards the peak use. If that is when they were"
            f" entered, leave them out with --where '{cells.name} != {written}'."
        )
    return rentals["start"].isin(batches.index)
