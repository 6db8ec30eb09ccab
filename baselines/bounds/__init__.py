"""Upper bounds on the expected revenue of every policy. `bound` gives any of them by name."""

from baselines.bounds.exact import MOST_STATES, solve_online
from baselines.bounds.kinds import Kind, bound
from baselines.bounds.lagrangian import LagrangianSolution, quick_lagrangian, solve_lagrangian
from baselines.bounds.lp import (
    EXACT,
    FluidModel,
    LPSolution,
    advance,
    expected_lp,
    extended,
    shared_lp,
    usual_fluid,
    usual_stride,
)

__all__ = [
    "EXACT",
    "MOST_STATES",
    "FluidModel",
    "Kind",
    "LPSolution",
    "LagrangianSolution",
    "advance",
    "bound",
    "expected_lp",
    "extended",
    "quick_lagrangian",
    "shared_lp",
    "solve_lagrangian",
    "solve_online",
    "usual_fluid",
    "usual_stride",
]
