"""The hindsight LP: the most that a seller who knew every row of a replay's episode could earn."""

from baselines.bounds.hindsight.solvers import solve_hindsight

__all__ = ["solve_hindsight"]
