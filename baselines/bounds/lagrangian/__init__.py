"""A bound from one small dynamic program for each resource. `relaxation` has the proof."""

from baselines.bounds.lagrangian.multipliers import (
    quick_lagrangian,
    solve_lagrangian,
)

__all__ = ["quick_lagrangian", "solve_lagrangian"]
