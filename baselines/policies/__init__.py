"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, SLOW, Baseline, build_cost, cost_net, make
from baselines.policies.core import (
    Coins,
    Evaluation,
    Operations,
    Policy,
    Yardstick,
    play,
    play_all,
    priced_run,
    steps,
)
from baselines.policies.ours import SHAPE, CostNet, NetCard
from baselines.policies.paper import guarantees

__all__ = [
    "POLICIES",
    "SHAPE",
    "SLOW",
    "Baseline",
    "Coins",
    "CostNet",
    "Evaluation",
    "NetCard",
    "Operations",
    "Policy",
    "Yardstick",
    "build_cost",
    "cost_net",
    "guarantees",
    "make",
    "play",
    "play_all",
    "priced_run",
    "steps",
]
