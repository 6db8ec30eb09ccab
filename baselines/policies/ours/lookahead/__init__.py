"""The policy `lookahead`. docs/policies.md explains the method."""

from baselines.policies.ours.lookahead.policy import Lookahead, usual_budget

__all__ = ["Lookahead", "usual_budget"]
