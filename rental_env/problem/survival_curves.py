"""Durations as flat survival tables, which compiled code looks up and samples from.

Entry k of a table is for an age of k periods. Under forecast error, a duration far beyond the
horizon may be shortened into it. So after `exact_ages`, the entries go on in ever wider steps.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.problem.durations import Duration
from rental_env.support import Floats, Ints, compiled_inline, frozen, index, offsets

NEVER = 2**30
_SLICES = 4  # for each entry, so that a search seldom takes a second step
_EXACT_AGES = 1_000_000
_OCTAVE = 2**14  # later entries for each doubling of the age. A duration is rounded up to one.


class SurvivalCurves(NamedTuple):
    """Curve `d` owns entries `start[d]:start[d + 1]`. The last is a -1 that stops searches, and
    the survival is constant after the one before.
    """

    start: Ints  # (curves + 1,)
    survival: Floats  # P(duration > k)
    guide: Ints  # the shortest duration in each of `_SLICES` times as many slices of probability
    exact: int  # the last entry that is for its own number of periods


def table_length(duration: Duration, horizon: int) -> int:
    return min(duration.settles(), horizon) + 1


def exact_ages(horizon: int) -> int:
    return max(horizon, _EXACT_AGES)


@compiled_inline
def age_at(entry: int, exact: int) -> int:
    """The age that an entry is for. From Python, it takes an array of them too."""
    later = (entry - exact) * (entry > exact)
    return (entry - later + exact * (later % _OCTAVE) // _OCTAVE) << (later // _OCTAVE)


@compiled_inline
def entry_at(age: int, exact: int) -> int:
    """The last entry that is for at most this age."""
    if age <= exact:
        return age
    octaves = 0
    while age >> (octaves + 1) >= exact:
        octaves += 1
    return exact + octaves * _OCTAVE + ((age >> octaves) - exact) * _OCTAVE // exact


def pack_curves(durations: Sequence[Duration], horizon: int, longest: int) -> SurvivalCurves:
    """A duration beyond `longest` counts as never."""
    exact, curves = exact_ages(horizon), []
    for duration in durations:
        oldest = min(duration.settles(), longest)
        entries: Any = np.arange(entry_at(oldest, exact) + (1 if oldest <= exact else 3))
        curves.append(np.append(duration.survival_at(np.asarray(age_at(entries, exact))), -1.0))
    values = np.concatenate(curves)
    guide = np.concatenate(list(map(_guide, curves)))
    start = offsets([len(curve) for curve in curves])
    return SurvivalCurves(start, frozen(values, np.float64), frozen(guide, np.int32), exact)


def _guide(curve: Floats) -> Ints:
    levels = 1 + 1e-12 - np.arange(_SLICES * len(curve)) / (_SLICES * len(curve))
    return np.searchsorted(-np.minimum.accumulate(curve), -levels).astype(np.int32)


@compiled_inline
def place_of(curves: SurvivalCurves, curve: int, age: int) -> int:
    """Where the value for an age from 0 up to the horizon lies."""
    return index(min(curves.start[curve] + age, curves.start[index(curve + 1)] - 2))


@compiled_inline
def survival(curves: SurvivalCurves, curve: int, age: int) -> float:
    """P(duration > age)"""
    return curves.survival[place_of(curves, curve, max(age, 0))]


@compiled_inline
def still_out(curves: SurvivalCurves, curve: int, age: int, ahead: int) -> float:
    """The chance that a rental of this age lasts `ahead` more periods, or 0 if it is overdue."""
    return survival(curves, curve, age + ahead) / (survival(curves, curve, age) or 1.0)


def still_out_table(curves: SurvivalCurves, aheads: Ints) -> Floats:
    """`still_out` by `place_of`, which is twice as quick. `aheads` has a row for each curve."""
    sizes = np.diff(curves.start)
    places = np.arange(sizes.sum())[:, None]
    last = (curves.start[1:, None] - 2).repeat(sizes, 0)
    now = curves.survival[np.minimum(places, last)]
    later = curves.survival[np.minimum(places + aheads.repeat(sizes, 0), last)]
    return later / np.where(now == 0, 1, now)


@compiled_inline
def duration_at(curves: SurvivalCurves, curve: int, level: float) -> int:
    """The first entry whose survival is below `level`: a draw, if `level` is uniform on (0, 1]."""
    start = curves.start[curve]
    length = curves.start[curve + 1] - start
    part = min(int((1 - level) * (_SLICES * length)), _SLICES * length - 1)
    at = start + curves.guide[index(_SLICES * start + part)]
    at += curves.survival[index(at)] >= level  # nearly always enough, and free of branches
    while curves.survival[index(at)] >= level:
        at += 1
    return at - start if at - start < length - 1 else NEVER
