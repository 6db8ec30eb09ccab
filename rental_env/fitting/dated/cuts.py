"""Cuts a type where some of its guests pay much more than others, or stay much longer.

A booking's level is what it paid, over what its type usually pays for that product and those
nights. A part is cut in two at the lead that best explains the level, or failing that at a level.
The cut that explains the most money comes first. Last come cuts by the weekday of check-in, where
that largely decides the nights, as in a cottage that is let from Saturday to Saturday.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.parts import Traits
from rental_env.problem import Band, Part
from rental_env.support import Floats, Ints

_MOST_TYPES = 16
_FEWEST_ROWS = 30  # of a type
_FEWEST_EARLY = 15  # rows on either side of that cut
# The least difference in level between the two sides, and in units of its standard error.
_GAP = {"lead": 0.06, "fee": 0.22}
_SURE = 4.0
_OF_THE_NIGHTS = 0.25  # their variance, that a cut by weekday must explain


class _Cut(NamedTuple):
    gain: float
    key: str
    at: float


class _Split(NamedTuple):
    at: float
    apart: float
    explained: float


def choose_parts(
    labels: list[str],
    types: Ints,
    traits: Traits,
    nights: Ints,
    worth: Floats,
    early: float | None = None,
) -> list[Part]:
    """`traits` has each booking's "lead" in seconds, its level as "fee", and its "weekdays".

    With `early`, types are first cut at that lead.
    """
    leaves: list[tuple[Part, Ints]] = [
        (Part(of=label), np.flatnonzero(types == z)) for z, label in enumerate(labels)
    ]
    most = _MOST_TYPES
    for k in reversed(range(len(leaves) if early else 0)):
        is_early = traits["lead"][leaves[k][1]] > early
        if early and min(is_early.sum(), (~is_early).sum()) >= _FEWEST_EARLY:
            leaves[k : k + 1] = _halves(*leaves[k], "lead", early, traits)
            most += 1
    while len(leaves) < most:
        cuts = [_best_cut(rows, traits, worth) for _, rows in leaves]
        k = max(range(len(cuts)), key=cuts.__getitem__)
        gain, key, at = cuts[k]
        if gain <= 0:
            break
        leaves[k : k + 1] = _halves(*leaves[k], key, at, traits)
    k = 0
    while k < len(leaves) < most:
        part, rows = leaves[k]
        weekday = traits["weekdays"][rows]
        days = part.weekdays or range(1, 8)
        if longer := _longer_weekdays(weekday, 1.0 * nights[rows]):
            leaves[k : k + 1] = [
                (part.model_copy(update={"weekdays": half}), rows[np.isin(weekday, half)])
                for half in (tuple(x for x in days if x not in longer), longer)
            ]
        else:
            k += 1
    return [part for part, _ in leaves]


def _halves(part: Part, rows: Ints, key: str, at: float, traits: Traits) -> list[tuple[Part, Ints]]:
    band = getattr(part, key)
    low = traits[key][rows] <= at
    halves = Band(over=band and band.over, up_to=at), Band(over=at, up_to=band and band.up_to)
    return [
        (part.model_copy(update={key: half}), own)
        for half, own in zip(halves, (rows[low], rows[~low]), strict=True)
    ]


def _longer_weekdays(weekday: Floats, nights: Floats) -> tuple[int, ...]:
    """The days of check-in with the longer stays, if that tells much about the nights."""
    days, day = np.unique(weekday, return_inverse=True)
    means = np.bincount(day, nights) / np.bincount(day)
    if (found := _best_split(means[day], nights)) and (
        found.explained > _OF_THE_NIGHTS * nights.var() * len(nights)
    ):
        return tuple(int(x) for x in days[means > found.at])
    return ()


def _best_cut(rows: Ints, traits: Traits, worth: Floats) -> _Cut:
    levels = traits["fee"][rows].clip(0.25, 4)
    for key, gap in _GAP.items():
        if (found := _best_split(traits[key][rows], levels)) and found.apart >= gap * levels.mean():
            return _Cut(float(found.explained * worth[rows].mean()), key, found.at)
    return _Cut(0.0, "", 0.0)


def _best_split(keys: Floats, values: Floats) -> _Split | None:
    """The key at which two means explain the most of the sum of squares, if not by chance."""
    order = np.argsort(keys, kind="stable")
    size = len(keys)
    keys = keys[order]
    values = values[order]
    below = np.arange(_FEWEST_ROWS, size - _FEWEST_ROWS + 1)
    if not len(below := below[keys[below - 1] < keys[below]]):
        return None
    low = values.cumsum()[below - 1]
    apart = np.abs(low / below - (values.sum() - low) / (size - below))
    explained = apart**2 * below * (size - below) / size
    best = explained.argmax()
    if explained[best] <= _SURE**2 * (values.var() - explained[best] / size):
        return None
    return _Split(float(keys[below[best] - 1]), apart[best], explained[best])
