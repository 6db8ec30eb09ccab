"""What every benchmark returns."""

from dataclasses import dataclass

from baselines.statistics import Estimate
from rental_env.arrays import Floats


@dataclass(frozen=True, eq=False)
class Bound:
    """A computed bound has a proven relative `gap`. A sampled one has a `stderr` and no gap."""

    value: float
    gap: float | None
    stderr: float | None

    @staticmethod
    def sampled(values: Floats) -> "Bound":
        estimate = Estimate.of(values)
        return Bound(estimate.mean, None, estimate.stderr)
