"""Dynamic programs over every state that a small instance can reach."""

from baselines.bounds.exact.dynamic_program import clairvoyant, outcomes, solve_online
from baselines.bounds.exact.states import MOST_STATES

__all__ = ["MOST_STATES", "clairvoyant", "outcomes", "solve_online"]
