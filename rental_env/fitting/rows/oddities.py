"""Signs of rows that are not what they seem. A few are enough to spoil a fit."""

import re
import shlex

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import Table, texts
from rental_env.fitting.settings import DAY, Settings, spell

_STALE = 3  # times the length that 19 rentals in 20 end within
_FEWEST_IN_A_BATCH = 8  # rows with one time
_TIMES_USUAL = 5  # the rows of a batch, over those of a usual time
_BY_CHANCE = 0.01  # a coincidence that is less likely than this is none
_NOTICEABLE_FEES = 0.02  # as a share of all fees
_BOOKED = r"booked|(book|reserv)\w* (date|time|on|at|made)|date of (book|reserv)|^lead|^created"
_MISTYPED = "Some dates may be mistyped, as the other warnings say (--since, --until)."
_MOST = 0.7
_NEARLY_ALL = 0.8


def overlong(lengths: pd.Series) -> pd.Series:
    """Whether each length is over twenty times that of nine rentals in ten."""
    return lengths > 20 * lengths[lengths > 0].quantile(0.9, interpolation="lower")


def warn_of_typos(rentals: pd.DataFrame, span: float, settings: Settings, notes: Notes) -> None:
    """`rentals` is indexed by line, and its starts count from the first period."""
    lengths = rentals["length"]
    fees = rentals["fee"]
    # On a calendar, even one such stay can raise a capacity and hide the full nights.
    harmless = 0 if settings.reservations else 0.1 * lengths.sum()
    if (long := overlong(lengths)).any() and lengths[long].sum() > harmless:
        notes.warn(
            f"Very long rentals make up {lengths[long].sum() / lengths.sum():.0%} of all the time"
            f" out. The longest, on line {lengths.idxmax()}, lasts {spell(lengths.max())}."
            " Check their dates.",
            cause=_MISTYPED,
        )
    dear = overlong(fees) & overlong(fees / lengths.clip(lower=lengths.median()))
    if dear.any() and fees[dear].sum() > _NOTICEABLE_FEES * fees.sum():
        notes.warnings.append(
            f"Very high fees make up {fees[dear].sum() / fees.sum():.0%} of them all"
            f" ({lines(dear.index[dear])}). Check them."
        )
    starts = rentals["start"].sort_values()
    gaps = np.diff(starts, prepend=0, append=span)
    if len(starts) >= 20 and gaps.max() > 0.4 * span:
        k = int(gaps.argmax())
        line = starts.index[min(k, len(starts) - 1) if 2 * k > len(starts) or k == 0 else k - 1]
        notes.warn(
            f"No rental starts for {spell(gaps.max())}, {gaps.max() / span:.0%} of the window,"
            f" next to the one on line {line}. Check its date, or set --since and --until.",
            cause=_MISTYPED,
        )


def warn_of_lost_units(rentals: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    closed = rentals["length"][~rentals["open"]]
    stale = rentals["open"] & (
        rentals["length"] > min(closed.max(), _STALE * closed.quantile(0.95))
    )
    if stale.any() and len(closed) > 1:
        notes.warn(
            f"{stale.sum():,} rentals have no end, though they began longer ago than rentals last"
            f" ({lines(stale.index[stale])}). Each keeps its unit, which raises the capacity. If"
            " they were cancelled, leave them out with --where on their status, or with"
            f" --where \"{settings.end or settings.length} != ''\".",
            cause="Some rows have no end, and so keep their units (--where, --as-of).",
        )


def warn_of_repeats(rentals: pd.DataFrame, table: Table, notes: Notes) -> None:
    """Rows with one product, start and length, if chance or a group's booking is unlikely."""
    from scipy.special import pdtrc  # slow to import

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
    named = {k for places in table.positions.values() for k in places}
    sample = table.sample
    shared = []
    distinct = []
    seen = together[together.index.isin(sample.index)]
    for k in (k for k in sample if k not in named):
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


def suggest_reservations(
    rentals: pd.DataFrame, date_only: bool, table: Table, settings: Settings, notes: Notes
) -> None:
    """Stays by the night look like dates alone, or like days between fixed hours."""
    closed = rentals[~rentals["open"]]
    if settings.reservations or settings.destination or settings.request or not len(closed):
        return
    at_one_hour = (closed["start"] % DAY // 3600).value_counts(normalize=True).iloc[0] > _MOST
    if not (date_only or (at_one_hour and (closed["nights"] >= 1).mean() > _NEARLY_ALL)):
        return
    columns = [
        name
        for k, name in enumerate(table.header[: table.sample.shape[1]])
        if re.search(_BOOKED, name.replace("_", " "), re.IGNORECASE)
    ]
    booked = "--lead" if columns and "lead" in columns[0].lower() else "--booked"
    column = shlex.quote(columns[0]) if columns else "COLUMN"
    remedy = "" if settings.booking else f" {booked} {column}"
    text = (
        f"If these stays were booked ahead for known dates, fit them with --reservations{remedy}."
        " Without it, a unit is free for anybody while it is on hand, so the share that was turned"
        " away and the worth of one more unit are unreliable."
    )
    if settings.booking or columns:
        notes.warn(text, cause="Dated stays need --reservations.")
    else:
        notes.assume(text)
