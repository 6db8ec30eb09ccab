"""The policy `lookahead`. docs/policies.md explains the method."""

from baselines.policies.ours.lookahead.policy import Lookahead

__all__ = ["Lookahead"]
