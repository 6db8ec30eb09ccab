"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, SLOW, baseline_builder, make
from baselines.policies.core import Coins, Evaluation, Policy, Progress, play
from baselines.policies.paper import guarantees

__all__ = [
    "POLICIES",
    "SLOW",
    "Coins",
    "Evaluation",
    "Policy",
    "Progress",
    "baseline_builder",
    "guarantees",
    "make",
    "play",
]
