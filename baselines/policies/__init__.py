"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, SLOW, Baseline, make
from baselines.policies.core import Coins, Evaluation, Policy, Progress, play
from baselines.policies.paper import guarantees

__all__ = [
    "POLICIES",
    "SLOW",
    "Baseline",
    "Coins",
    "Evaluation",
    "Policy",
    "Progress",
    "guarantees",
    "make",
    "play",
]
