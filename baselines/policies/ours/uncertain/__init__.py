"""Policies for forecasts that are wrong: one that learns the truth, and one that is told it."""

from baselines.policies.ours.uncertain.adaptive import Adaptive
from baselines.policies.ours.uncertain.beliefs import Beliefs
from baselines.policies.ours.uncertain.by_demand import Paced, PlansByDemand, likely_demands
from baselines.policies.ours.uncertain.informed import Informed

__all__ = ["Adaptive", "Beliefs", "Informed", "Paced", "PlansByDemand", "likely_demands"]
