"""A bound from one small dynamic program for each resource. `relaxation` has the proof."""

from baselines.bounds.lagrangian.multipliers import (
    LagrangianSolution,
    quick_lagrangian,
    solve_lagrangian,
)

__all__ = ["LagrangianSolution", "quick_lagrangian", "solve_lagrangian"]
