"""Rules that a person could follow, found by simulation."""

from baselines.policies.ours.fixed.keep import (
    Keep,
    adjusted_rule,
    levels_from,
    revenues_of_rules,
    searched_from,
    todays_rule,
)
from baselines.policies.ours.fixed.static import Static

__all__ = [
    "Keep",
    "Static",
    "adjusted_rule",
    "levels_from",
    "revenues_of_rules",
    "searched_from",
    "todays_rule",
]
