"""Distributions of a rental's length, by Kaplan and Meier's estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rental_env.support import Bools, Floats

_MOST_POINTS = 128  # in a duration's table. The LP's time grows with them.


@dataclass(frozen=True)
class Lengths:
    """What `chances` leaves over never returns."""

    seconds: Floats
    chances: Floats

    @staticmethod
    def estimate(lengths: Floats, still_open: Bools, beyond: "Lengths | None" = None) -> "Lengths":
        """Past the longest of these rentals, follow `beyond`, an estimate from more of them."""
        seconds, ended = np.unique(lengths[~still_open], return_counts=True)
        at_risk = len(lengths) - np.searchsorted(np.sort(lengths), seconds)
        survival = np.append(1, np.cumprod(1 - ended / at_risk))
        chances = -np.diff(survival)
        if survival[-1] > 0 and beyond is not None:
            later = beyond.seconds > lengths.max()
            scale = survival[-1] / max(1 - beyond.chances[~later].sum(), 1e-12)
            seconds = np.append(seconds, beyond.seconds[later])
            chances = np.append(chances, beyond.chances[later] * scale)
        return Lengths(seconds, chances)

    @property
    def never(self) -> float:
        return max(1 - float(self.chances.sum()), 0.0)

    def completed(self, so_far: Floats) -> Floats:
        """The mean length of rentals that have lasted this long and do return."""
        mass, total = (
            np.append(np.cumsum(x[::-1])[::-1], 0)
            for x in (self.chances, self.chances * self.seconds)
        )
        later = np.searchsorted(self.seconds, so_far, side="right")
        return np.divide(total[later], mass[later], out=so_far.copy(), where=mass[later] > 0)

    def duration(self, period: float) -> dict[str, Any]:
        if not len(self.seconds):
            return {"kind": "never"}
        exact = np.maximum(self.seconds / period, 1)
        groups = np.unique(np.rint(exact), return_inverse=True)[1]
        if (
            groups.max() >= _MOST_POINTS
        ):  # merge neighbours at their mean, finely where rentals are short
            edges = np.geomspace(exact[0], exact[-1], _MOST_POINTS + 1)[1:-1]
            groups = np.unique(np.searchsorted(edges, np.rint(exact)), return_inverse=True)[1]
        pmf = np.bincount(groups, self.chances)
        periods = np.rint(np.bincount(groups, self.chances * exact) / pmf).astype(int)
        return {"kind": "table", "periods": periods, "pmf": pmf.clip(0, 1).round(14)}
