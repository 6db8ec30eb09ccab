"""Rules that a person could follow, found by simulation."""

from baselines.policies.ours.fixed.keep import Keep, is_small
from baselines.policies.ours.fixed.static import Static

__all__ = ["Keep", "Static", "is_small"]
