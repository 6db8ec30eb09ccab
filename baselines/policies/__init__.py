"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, SLOW, Baseline, build_cost, make
from baselines.policies.core import Coins, Evaluation, Policy, play, priced_run
from baselines.policies.paper import guarantees

__all__ = [
    "POLICIES",
    "SLOW",
    "Baseline",
    "Coins",
    "Evaluation",
    "Policy",
    "build_cost",
    "guarantees",
    "make",
    "play",
    "priced_run",
]
