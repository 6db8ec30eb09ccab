"""Durations as flat survival tables, which compiled code looks up and samples from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.problem.durations import Duration
from rental_env.support import Floats, Ints, compiled_inline, frozen, index, offsets

NEVER = 2**30


class SurvivalCurves(NamedTuple):
    """Curve `d` owns entries `start[d]:start[d + 1]`. The last is a -1 that stops searches, and
    the survival is constant after the one before.
    """

    start: Ints  # (curves + 1,)
    survival: Floats  # P(duration > k)
    guide: Ints  # the shortest duration in each of as many equal slices of probability


def table_length(duration: Duration, horizon: int) -> int:
    return min(duration.settles(), horizon) + 1


def pack_curves(durations: Sequence[Duration], horizon: int) -> SurvivalCurves:
    curves = [duration.survival(table_length(duration, horizon)) for duration in durations]
    curves = [np.append(curve, -1.0) for curve in curves]
    guides = [np.searchsorted(-s, np.arange(len(s)) / len(s) - 1 - 1e-12) for s in curves]
    return SurvivalCurves(
        offsets([len(curve) for curve in curves]),
        frozen(np.concatenate(curves), np.float64),
        frozen(np.concatenate(guides), np.int32),
    )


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
    at = start + curves.guide[index(start + min(int((1 - level) * length), length - 1))]
    for _ in range(3):  # nearly always enough, and free of branches
        at += curves.survival[index(at)] >= level
    while curves.survival[index(at)] >= level:
        at += 1
    return at - start if at - start < length - 1 else NEVER
