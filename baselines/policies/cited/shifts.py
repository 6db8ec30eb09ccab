"""A grid of shifts in a price, on which the DPs tabulate what customers would earn."""

import numpy as np

from rental_env.support import Floats, compiled_inline, index

POINTS = 95  # odd, so that a shift of 0 is among them
_HALF = (POINTS + 1) // 2


def shifts() -> Floats:
    """In usual fees. They are closest near 0, and `gain_at` can invert their spacing."""
    even = np.arange(1 - _HALF, _HALF) / _HALF
    return even / (1 - np.abs(even))


@compiled_inline
def _point_below(shift: float) -> int:
    return index(min(max(int((shift / (1 + abs(shift)) + 1) * _HALF) - 1, 0), POINTS - 2))


@compiled_inline
def slope_at(gains: Floats, grid: Floats, shift: float) -> float:
    low = _point_below(shift)
    return (gains[low + 1] - gains[low]) / (grid[low + 1] - grid[low])


@compiled_inline
def gain_at(gains: Floats, grid: Floats, shift: float) -> float:
    low = _point_below(shift)
    along = min((shift - grid[low]) / (grid[low + 1] - grid[low]), 1.0)
    return gains[low] + (gains[low + 1] - gains[low]) * along
