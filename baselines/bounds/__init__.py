"""Upper bounds on the expected revenue of every policy. `bound` gives any of them by name."""

from baselines.bounds.exact import MOST_STATES, solve_online
from baselines.bounds.kinds import Kind, bound, usual_samples
from baselines.bounds.lagrangian import quick_lagrangian, trip_lengths
from baselines.bounds.lp import (
    EXACT,
    FluidModel,
    LPSolution,
    Outline,
    adopt_lp,
    advance,
    expected_lp,
    extended,
    rough_outline,
    shared_lp,
    stay_type,
    usual_chances,
    usual_fluid,
    usual_stride,
)
from baselines.bounds.per_episode import EpisodeBounds, episode_bounds, kind_of_bound, true_outline

__all__ = [
    "EXACT",
    "MOST_STATES",
    "EpisodeBounds",
    "FluidModel",
    "Kind",
    "LPSolution",
    "Outline",
    "adopt_lp",
    "advance",
    "bound",
    "episode_bounds",
    "expected_lp",
    "extended",
    "kind_of_bound",
    "quick_lagrangian",
    "rough_outline",
    "shared_lp",
    "solve_online",
    "stay_type",
    "trip_lengths",
    "true_outline",
    "usual_chances",
    "usual_fluid",
    "usual_samples",
    "usual_stride",
]
