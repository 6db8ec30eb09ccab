"""Means with their errors."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from rental_env.support import Floats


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


def first_best(revenues: Floats) -> Any:
    """Along the first axis. Sums that differ only by rounding count as equal."""
    return (revenues >= revenues.max(axis=0) * (1 - 1e-10)).argmax(axis=0)
