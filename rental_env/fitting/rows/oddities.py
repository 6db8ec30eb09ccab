"""Signs of a mistyped date, which one row is enough to spoil a fit with."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import spell


def overlong(lengths: pd.Series) -> pd.Series:
    """Whether each length is over twenty times that of nine rentals in ten."""
    return lengths > 20 * lengths[lengths > 0].quantile(0.9, interpolation="lower")


def warn_of_oddities(rentals: pd.DataFrame, span: float, notes: Notes) -> None:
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
