"""From revenues to scores, and their interquartile mean after Agarwal et al. (2021).

A task's score is the mean over its runs, and the headline is taken over the tasks. Trimming the
pooled runs instead would drop a share that depends on their number.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rental_env.support import Floats, Ints, derive_seed

FLOOR = -1.0  # the score of a task that is not played. No score is lower, so refusing never pays.
_RESAMPLES = 2000


class Scale(NamedTuple):
    """Of one task."""

    greedy: Floats  # by episode
    room: float  # from greedy's mean to the bound


class Scores(NamedTuple):
    by_run: list[Floats]  # for each task
    resampled: Floats  # (resamples, tasks)

    @property
    def by_task(self) -> Floats:
        return np.array([runs.mean() for runs in self.by_run])

    @property
    def headline(self) -> float:
        return float(interquartile_mean(self.by_task))

    def share_above(self, level: float) -> float:
        """Of the runs, with every task counting alike."""
        return float(np.mean([(runs > level).mean() for runs in self.by_run]))

    def table(self) -> list[list[float | None]]:
        """Runs by tasks. A task's only run fills its column, and other gaps are None."""
        most = max(map(len, self.by_run))
        columns = (runs.tolist() * (most if len(runs) == 1 else 1) for runs in self.by_run)
        return [list(row) for row in itertools.zip_longest(*columns)]

    def profile(self) -> tuple[Floats, Floats]:
        """The levels at which `share_above` steps down, and its value from each on."""
        levels = np.unique(np.concatenate([[FLOOR - 1, 2], *self.by_run]))
        return levels, np.array([self.share_above(level) for level in levels])


def interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis, without the lowest and the highest quarter, rounded down."""
    cut = scores.shape[-1] // 4
    return np.sort(scores)[..., cut : scores.shape[-1] - cut].mean(axis=-1)


def interval(resampled: Floats) -> list[float]:
    return np.quantile(resampled, [0.025, 0.975]).tolist()


class Scorer:
    """Resamples each task's runs and episodes. All policies share the draws, so they are paired."""

    def __init__(self, scales: Mapping[str, Scale]) -> None:
        self._scales, self._weights = scales, {}
        for task, scale in scales.items():
            count = len(scale.greedy)
            picks = _choices(("episodes", task), np.ones(count, int), (_RESAMPLES, count))
            self._weights[task] = np.array([np.bincount(x, minlength=count) for x in picks]) / count

    def score(self, revenues: Mapping[str, list[Floats | None]]) -> Scores:
        """By task and run, with None for a run that was not played."""
        by_run, resampled = [], []
        for task, scale in self._scales.items():
            nothing = np.full(len(scale.greedy), FLOOR)
            leads = np.array(
                [nothing if x is None else (x - scale.greedy) / scale.room for x in revenues[task]]
            )
            by_run.append(leads.mean(axis=1).clip(FLOOR))
            # A run that is entered twice weighs double, but it is no more evidence.
            distinct, counts = np.unique(leads, axis=0, return_counts=True)
            means = np.einsum("be,re->br", self._weights[task], distinct).clip(FLOOR)
            picks = _choices(("runs", task), counts, means.shape)
            resampled.append(np.take_along_axis(means, picks, axis=1).mean(axis=1))
        return Scores(by_run, np.transpose(resampled))


def _choices(stream: tuple[str, str], counts: Ints, shape: tuple[int, ...]) -> Ints:
    """Indices drawn in proportion to `counts`. NumPy promises raw bits, but no distribution."""
    bits = np.random.PCG64(derive_seed(*stream)).random_raw(shape) >> np.uint64(11)
    return np.searchsorted(counts.cumsum() / counts.sum(), bits * 2.0**-53, side="right")
