"""Means with their errors."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from baselines.common.errors import warn
from rental_env.support import Floats

_BY_LUCK = 1e-5  # the chance of an excess that `far_above` flags
_UNSEEN = 5  # so many episodes' worth of bad luck may be missing from a sample, whatever its spread


class Estimate(NamedTuple):
    """With one sample, the error is undefined and so None."""

    mean: float
    stderr: float | None
    samples: int

    @staticmethod
    def of(values: Floats) -> "Estimate":
        stderr = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
        return Estimate(float(values.mean()), stderr, len(values))

    @property
    def margin(self) -> float | None:
        """Half the width of Student's 95% interval."""
        return (
            None if self.stderr is None else float(stdtrit(self.samples - 1, 0.975) * self.stderr)
        )


def share(revenue: float, bound: float) -> float | None:
    return revenue / bound if bound > 0 else None


def far_above(revenues: Floats, bound: float | Floats) -> bool:
    """Whether the mean exceeds its bound by more than luck explains. Bounds may be by episode."""
    excess, stderr, count = Estimate.of(revenues - bound)
    if stderr is None:
        return False
    luck = max(stdtrit(count - 1, 1 - _BY_LUCK) * stderr, _UNSEEN * abs(revenues.mean()) / count)
    return bool(excess > luck)


def warn_above_bound(name: str) -> None:
    warn(
        f"{name} earns far more than a proven bound allows. It must see what a seller cannot,"
        " such as the episodes' future, or else the bound is wrong."
    )


def first_best(revenues: Floats) -> Any:
    """Along the first axis. Sums that differ only by rounding count as equal."""
    best = revenues.max(axis=0)
    return (revenues >= best * (1 - 1e-10 * np.sign(best))).argmax(axis=0)


def clear_best(revenues: Floats) -> int:
    """Of (policies, episodes): the best, or else 0 if luck may explain its lead over that one."""
    best = int(first_best(revenues.sum(axis=1)))
    lead = Estimate.of(revenues[best] - revenues[0])
    return best if lead.mean > (lead.margin or 0) else 0
