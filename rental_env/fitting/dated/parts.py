"""Splits a type where some of its guests pay much more than others.

A booking's level is what it paid, over what its type usually pays for that product and those
nights. A part is cut in two at the lead that best explains the level, or failing that at a level.
The cut that explains the most money comes first.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.reading import label_key
from rental_env.fitting.settings import DAY
from rental_env.problem import Band, Part
from rental_env.support import Floats, Ints

_MOST_TYPES, _FEWEST_ROWS = 16, 30
# The least difference in level between the two sides, and in units of its standard error.
_GAP = {"lead": 0.06, "fee": 0.22}
_SURE = 4.0


class _Cut(NamedTuple):
    gain: float
    key: str
    at: float


def choose_parts(
    labels: list[str], types: Ints, values: dict[str, Floats], worth: Floats
) -> list[Part]:
    """`values` has each booking's "lead" in seconds, and its level as "fee"."""
    leaves = [(Part(of=label), np.flatnonzero(types == z)) for z, label in enumerate(labels)]
    while len(leaves) < _MOST_TYPES:
        cuts = [_best_cut(rows, values, worth) for _, rows in leaves]
        k = max(range(len(cuts)), key=cuts.__getitem__)
        (gain, key, at), (part, rows) = cuts[k], leaves[k]
        if gain <= 0:
            break
        band, low = getattr(part, key), values[key][rows] <= at
        halves = Band(over=band and band.over, up_to=at), Band(over=at, up_to=band and band.up_to)
        leaves[k : k + 1] = [
            (part.model_copy(update={key: half}), own)
            for half, own in zip(halves, (rows[low], rows[~low]), strict=True)
        ]
    return [part for part, _ in leaves]


def _best_cut(rows: Ints, values: dict[str, Floats], worth: Floats) -> _Cut:
    for key, gap in _GAP.items() if len(rows) >= 2 * _FEWEST_ROWS else ():
        own = rows[np.argsort(values[key][rows], kind="stable")]
        keys, levels = values[key][own], values["fee"][own].clip(0.25, 4)
        below = np.arange(_FEWEST_ROWS, len(own) - _FEWEST_ROWS + 1)
        below = below[keys[below - 1] < keys[below]]
        low = levels.cumsum()[below - 1]
        apart = np.abs(low / below - (levels.sum() - low) / (len(own) - below))
        explained = apart**2 * below * (len(own) - below) / len(own)
        if not len(below):
            continue
        best = explained.argmax()
        noise = levels.var() - explained[best] / len(own)
        if apart[best] >= gap * levels.mean() and explained[best] > _SURE**2 * noise:
            gain = explained[best] * worth[own].mean()
            return _Cut(float(gain), key, float(keys[below[best] - 1]))
    return _Cut(0.0, "", 0.0)


def place_in_parts(
    parts: list[Part], labels: list[str], types: Ints, values: dict[str, Floats]
) -> Ints:
    """Each booking's part: the nearest of those of its type, or -1."""
    number = {label_key(label): z for z, label in enumerate(labels)}
    places, nearest = np.full(len(types), -1), np.full(len(types), np.inf)
    for k, part in enumerate(parts):
        distance = np.where(types == number.get(label_key(part.of), -1), 0.0, np.inf)
        for key in _GAP:
            if band := getattr(part, key):
                distance += band.distance(values[key])
        places[distance < nearest], nearest = k, np.minimum(distance, nearest)
    return places


def name_of(part: Part) -> str:
    words = [part.of[:120]]
    if part.lead:
        words.append(f"booked {_spelt(part.lead, DAY)} days ahead".replace(" 1 days", " 1 day"))
    if part.fee:
        words.append(f"paying {_spelt(part.fee, 0.01)}% of the usual")
    return ", ".join(words) if len(words) > 1 else part.of


def _spelt(band: Band, unit: float) -> str:
    """In whole units."""
    low, high = (None if x is None else round(x / unit) for x in (band.over, band.up_to))
    return (
        f"up to {high}"
        if low is None
        else f"over {low}"
        if high is None
        else f"{low + 1} to {high}"
    )
