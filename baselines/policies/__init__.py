"""The baseline policies, by name, and the loop that plays any policy."""

from baselines.policies.catalogue import POLICIES, Baseline, cost_net, make, shown_in
from baselines.policies.core import (
    ENOUGH_EPISODES,
    LEFT_EDGES,
    Coins,
    Evaluation,
    Measure,
    Operations,
    Policy,
    Yardstick,
    episodes_within,
    play,
    play_all,
    play_in_turn,
    predictor,
    seed_of_turn,
    steady_revenues,
    steps,
)
from baselines.policies.ours import SHAPE, CostNet, NetCard, PriceTable, adjusted_rule, levels_from
from baselines.policies.paper import guarantees

__all__ = [
    "ENOUGH_EPISODES",
    "LEFT_EDGES",
    "POLICIES",
    "SHAPE",
    "Baseline",
    "Coins",
    "CostNet",
    "Evaluation",
    "Measure",
    "NetCard",
    "Operations",
    "Policy",
    "PriceTable",
    "Yardstick",
    "adjusted_rule",
    "cost_net",
    "episodes_within",
    "guarantees",
    "levels_from",
    "make",
    "play",
    "play_all",
    "play_in_turn",
    "predictor",
    "seed_of_turn",
    "shown_in",
    "steady_revenues",
    "steps",
]
