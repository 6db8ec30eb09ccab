"""Dynamic programs over every state that a small instance can reach."""

from baselines.bounds.exact.dynamic_program import clairvoyant, outcomes, solve_online
from baselines.bounds.exact.local_space import LocalSpace, terms_of
from baselines.bounds.exact.rental_kinds import Kinds, too_large
from baselines.bounds.exact.states import MOST_STATES

__all__ = [
    "MOST_STATES",
    "Kinds",
    "LocalSpace",
    "clairvoyant",
    "outcomes",
    "solve_online",
    "terms_of",
    "too_large",
]
