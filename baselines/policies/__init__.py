"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, Baseline, cost_net, make, shown_in
from baselines.policies.core import (
    LEFT_EDGES,
    Coins,
    Evaluation,
    Operations,
    Policy,
    Yardstick,
    decomposition_cost,
    plain_run,
    play,
    play_all,
    priced_run,
    steps,
)
from baselines.policies.ours import SHAPE, CostNet, NetCard, least_prices
from baselines.policies.paper import guarantees

__all__ = [
    "LEFT_EDGES",
    "POLICIES",
    "SHAPE",
    "Baseline",
    "Coins",
    "CostNet",
    "Evaluation",
    "NetCard",
    "Operations",
    "Policy",
    "Yardstick",
    "cost_net",
    "decomposition_cost",
    "guarantees",
    "least_prices",
    "make",
    "plain_run",
    "play",
    "play_all",
    "priced_run",
    "shown_in",
    "steps",
]
