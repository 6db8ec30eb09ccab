"""A bound from small dynamic programs: one for each resource, night or station.

`relaxation` has the proof that all kinds share. `by_resource`, `by_night` and `by_station` each add
their own step. `passes` solves the programs, and `multipliers` lowers the bound.
"""

from baselines.bounds.lagrangian.by_station import trip_lengths
from baselines.bounds.lagrangian.multipliers import quick_lagrangian, solve_lagrangian

__all__ = ["quick_lagrangian", "solve_lagrangian", "trip_lengths"]
