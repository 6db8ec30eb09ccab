"""Durations as flat survival tables, which compiled code looks up and samples from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.problem.durations import Duration
from rental_env.support import Floats, Ints, compiled, compiled_inline, frozen, index, offsets

NEVER = 2**30
_SLICES = 4  # for each entry, so that a search seldom takes a second step


class SurvivalCurves(NamedTuple):
    """Curve `d` owns entries `start[d]:start[d + 1]`. The last is a -1 that stops searches, and
    the survival is constant after the one before.
    """

    start: Ints  # (curves + 1,)
    survival: Floats  # P(duration > k)
    guide: Ints  # the shortest duration in each of `_SLICES` times as many slices of probability


def table_length(duration: Duration, horizon: int) -> int:
    return min(duration.settles(), horizon) + 1


def pack_curves(durations: Sequence[Duration], horizon: int) -> SurvivalCurves:
    curves = [duration.survival(table_length(duration, horizon)) for duration in durations]
    curves = [np.append(curve, -1.0) for curve in curves]
    start, values = offsets([len(c) for c in curves]), frozen(np.concatenate(curves), np.float64)
    guide = np.empty(_SLICES * len(values), np.int32)
    _write_guide(start, values, guide)
    return SurvivalCurves(start, values, frozen(guide, np.int32))


@compiled
def _write_guide(start: Ints, values: Floats, guide: Ints) -> None:
    for curve in range(len(start) - 1):
        first, slices, k = start[curve], _SLICES * (start[curve + 1] - start[curve]), 0
        for part in range(slices):
            while values[first + k] > 1 + 1e-12 - part / slices:
                k += 1
            guide[_SLICES * first + part] = k


@compiled_inline
def survival(curves: SurvivalCurves, curve: Any, periods: Any) -> Any:
    """P(duration > periods), for `periods` from 0 up to the horizon."""
    at = min(curves.start[curve] + max(periods, 0), curves.start[curve + 1] - 2)
    return curves.survival[index(at)]


@compiled_inline
def duration_at(curves: SurvivalCurves, curve: Any, level: float) -> Any:
    """The first `k` whose survival is below `level`: a draw, if `level` is uniform on (0, 1]."""
    start = curves.start[curve]
    length = curves.start[curve + 1] - start
    part = min(int((1 - level) * (_SLICES * length)), _SLICES * length - 1)
    at = start + curves.guide[index(_SLICES * start + part)]
    at += curves.survival[index(at)] >= level  # nearly always enough, and free of branches
    while curves.survival[index(at)] >= level:
        at += 1
    return at - start if at - start < length - 1 else NEVER
