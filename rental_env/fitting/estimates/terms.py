"""The fee and the duration of each type's rental of each product."""

from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.estimates.lengths import Lengths
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log, total_fees
from rental_env.fitting.settings import Settings
from rental_env.problem import Part
from rental_env.support import Floats, Ints


def estimate_terms(
    log: Log,
    parts: list[Part],
    rentals: pd.DataFrame,
    period: float,
    settings: Settings,
    notes: Notes,
) -> tuple[Floats, list[list[Any]], Floats, Floats]:
    """The fee and duration for each type and product, and each rental's fee and whole length."""
    seconds = rentals["length"].to_numpy()
    still_open = rentals["open"].to_numpy()
    overall = Lengths.estimate(seconds, still_open)
    if overall.never > 1e-9:
        notes.assume(
            f"{overall.never:.1%} of rentals never return:"
            " some open ones have outlasted all that ended."
        )
    if count := int((~still_open & (seconds < period / 2)).sum()):
        notes.assume(f"{count:,} rentals shorter than half a period last one period.")
    cells = rentals.groupby(["type", "product"]).indices
    # A rare pair takes in other types, then months, then products, in its band of length.
    bands = list(dict.fromkeys(part.length for part in parts))
    band = np.array([bands.index(part.length) for part in parts])[rentals["type"]]
    month = np.array([part.month or 0 for part in parts])[rentals["type"]]
    product = rentals["product"].to_numpy()

    def pool(rows: Ints) -> Ints:
        for keys in (band, month, product), (band, product), (band,):
            if len(rows) < settings.min_rows:
                rows = np.flatnonzero(np.all([key == key[rows[0]] for key in keys], axis=0))
        return rows

    pools = {cell: pool(rows) for cell, rows in cells.items()}
    if pooled := sum(len(pools[cell]) > len(rows) for cell, rows in cells.items()):
        notes.assume(
            f"{pooled} pairs of type and product have under {settings.min_rows} rentals, and take"
            " their product's fee and duration (--min-rows)."
        )
    unused = {"kind": "fixed", "periods": 1}
    durations: list[list[Any]] = [[unused] * len(log.products) for _ in log.types]
    whole = seconds.copy()
    for (z, i), rows in cells.items():
        lengths = Lengths.estimate(seconds[pools[z, i]], still_open[pools[z, i]], overall)
        durations[z][i] = lengths.duration(period)
        unfinished = rows[still_open[rows]]
        whole[unfinished] = lengths.completed(seconds[unfinished])
    paid = total_fees(rentals, whole, settings, notes)
    fees = np.zeros((len(log.types), len(log.products)))
    for cell, rows in pools.items():
        fees[cell] = rounded_fee(paid[rows].mean())
    return fees, durations, paid, whole


def rounded_fee(fee: float) -> float:
    """To six decimals, or to six digits in a currency unit so large that those are more."""
    return round(fee, 6) if fee >= 0.1 else float(f"{fee:.6g}")
