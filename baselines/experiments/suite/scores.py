"""From revenues to scores, and their interquartile mean after Agarwal et al. (2021)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rental_env.support import Floats, derive_seed

FLOOR = -1.0  # the score of a task that is not played. No score is lower, so refusing never pays.
_RESAMPLES = 2000


class Scale(NamedTuple):
    """Of one task."""

    greedy: Floats  # by episode
    room: float  # from greedy's mean to the bound


class Scores(NamedTuple):
    by_run: Floats  # (runs, tasks)
    resampled: Floats  # (resamples,): the interquartile mean

    @property
    def headline(self) -> float:
        return float(interquartile_mean(self.by_run.ravel()))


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
            count, rng = len(scale.greedy), np.random.default_rng(derive_seed("episodes", task))
            self._weights[task] = (
                rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count
            )

    def score(self, revenues: Mapping[str, list[Floats | None]]) -> Scores:
        """Each task has the same number of runs, with None for one that was not played."""
        by_run, resampled = [], []
        for task, scale in self._scales.items():
            nothing = np.full(len(scale.greedy), FLOOR)
            leads = np.array(
                [nothing if x is None else (x - scale.greedy) / scale.room for x in revenues[task]]
            )
            by_run.append(leads.mean(axis=1).clip(FLOOR))
            means = (self._weights[task] @ leads.T).clip(FLOOR)
            picks = np.random.default_rng(derive_seed("runs", task)).integers(
                len(leads), size=means.shape
            )
            resampled.append(np.take_along_axis(means, picks, axis=1))
        return Scores(np.transpose(by_run), interquartile_mean(np.hstack(resampled)))
