"""From revenues to scores, and the figures of Agarwal et al. (2021) that sum them up."""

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
    room: float  # from greedy's mean to the revenue that scores 1
    windows: int = 1  # on which the episodes take turns


class Scores(NamedTuple):
    """For each task, its runs' scores in the last axis. Those of resamples have a row for each."""

    by_run: list[Floats]

    @property
    def by_task(self) -> Floats:
        return np.stack([runs.mean(axis=-1) for runs in self.by_run], axis=-1)

    def mean(self) -> Floats:
        return self.by_task.mean(axis=-1)

    def iqm_of_tasks(self) -> Floats:
        """Version 1's. It does not depend on the number of runs."""
        return _interquartile_mean(self.by_task)

    def iqm_of_runs(self, runs: int) -> Floats:
        """rliable's, over a table of so many runs by tasks. A task with fewer repeats them."""
        columns = [x[..., np.arange(runs) % x.shape[-1]] for x in self.by_run]
        return _interquartile_mean(np.concatenate(columns, axis=-1))

    def share_above(self, level: float) -> Floats:
        """Of the runs, with every task counting alike."""
        return np.mean([(runs > level).mean(axis=-1) for runs in self.by_run], axis=0)

    def table(self) -> list[list[float | None]]:
        """Runs by tasks. A task's only run fills its column, and other gaps are None."""
        most = max(map(len, self.by_run))
        columns = (runs.tolist() * (most if len(runs) == 1 else 1) for runs in self.by_run)
        return [list(row) for row in itertools.zip_longest(*columns)]


def _interquartile_mean(scores: Floats) -> Floats:
    """Along the last axis, without the lowest and the highest quarter, rounded down."""
    cut = scores.shape[-1] // 4
    return np.sort(scores)[..., cut : scores.shape[-1] - cut].mean(axis=-1)


def interval(resampled: Floats) -> list[float]:
    return np.quantile(resampled, [0.025, 0.975]).tolist()


class Scorer:
    """Resamples each task's runs, and each window's episodes.

    All policies share the draws, so they are paired.
    """

    def __init__(self, scales: Mapping[str, Scale]) -> None:
        self.scales = scales
        self._weights = {}
        for task, scale in scales.items():
            count = len(scale.greedy)
            each = np.ones(count // scale.windows, int)
            turns = _choices(("episodes", task), each, (_RESAMPLES, count))
            picks = turns * scale.windows + np.arange(count) % scale.windows
            self._weights[task] = np.array([np.bincount(x, minlength=count) for x in picks]) / count

    def score(self, revenues: Mapping[str, list[Floats | None]]) -> tuple[Scores, Scores]:
        """The scores and their resamples. A run that was not played has None for its revenues."""
        by_run = []
        resampled = []
        for task, scale in self.scales.items():
            nothing = np.full(len(scale.greedy), FLOOR)
            leads = np.array(
                [nothing if x is None else (x - scale.greedy) / scale.room for x in revenues[task]]
            )
            by_run.append(leads.mean(axis=1).clip(FLOOR))
            # A run that is entered twice weighs double, but it is no more evidence.
            distinct, counts = np.unique(leads, axis=0, return_counts=True)
            means = np.einsum("be,re->br", self._weights[task], distinct).clip(FLOOR)
            picks = _choices(("runs", task), counts, means.shape)
            resampled.append(np.take_along_axis(means, picks, axis=1))
        return Scores(by_run), Scores(resampled)


def _choices(stream: tuple[str, str], counts: Ints, shape: tuple[int, ...]) -> Ints:
    """Indices drawn in proportion to `counts`. NumPy promises raw bits, but no distribution."""
    bits = np.random.PCG64(derive_seed(*stream)).random_raw(shape) >> np.uint64(11)
    return np.searchsorted(counts.cumsum() / counts.sum(), bits * 2.0**-53, side="right")
