"""The paper's competitive ratios as functions of a capacity."""

import functools
import math

import numpy as np


@functools.lru_cache(maxsize=4096)
def random_discarding(capacity: int) -> tuple[float, float]:
    """The best discarding probability gamma*(c), and its guarantee 1 - epsilon*(c)."""
    low, high = 0.0, 1.0
    for _ in range(4):  # each grid zooms in on the peak of the one before
        gamma = np.linspace(low, high, 201)
        ratio = (1 - gamma) * -np.expm1(-(gamma**2) * capacity / (2 - gamma))
        best = int(ratio.argmax())
        low, high = gamma[max(best - 1, 0)], gamma[min(best + 1, 200)]
    return float(gamma[best]), float(ratio[best])


def stock_thresholds(capacity: int) -> float:
    """The guarantee of inventory-dependent thresholds, for a product that never returns."""
    return 1 - 1 / math.sqrt(capacity + 3)
