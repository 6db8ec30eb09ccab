"""What policies are made of: the base class, the episode loop, and the values of stock."""

from baselines.policies.core.base import (
    Coins,
    Place,
    Policy,
    PricedPolicy,
    Yardstick,
    for_customer,
    if_it_fits,
    standing,
    start_period,
    stay_of,
    within_capacity,
)
from baselines.policies.core.effort import ENOUGH_EPISODES, Effort, episodes_within, steps
from baselines.policies.core.episodes import (
    Evaluation,
    Measure,
    play,
    play_all,
    play_in_turn,
    seed_of_turn,
)
from baselines.policies.core.operations import LEFT_EDGES, Operations
from baselines.policies.core.projection import Projection
from baselines.policies.core.steady import mirrored_leads, steady_revenues
from baselines.policies.core.stepping import predictor
from baselines.policies.core.stock_kernels import expect_returns, look_up
from baselines.policies.core.stock_values import MOST_COSTS, Layout, StockValues
from baselines.policies.core.substitutes import overlap, planned_rentals
from baselines.policies.core.unit_values import UnitValues, require_single_units, solve_unit_values

__all__ = [
    "ENOUGH_EPISODES",
    "LEFT_EDGES",
    "MOST_COSTS",
    "Coins",
    "Effort",
    "Evaluation",
    "Layout",
    "Measure",
    "Operations",
    "Place",
    "Policy",
    "PricedPolicy",
    "Projection",
    "StockValues",
    "UnitValues",
    "Yardstick",
    "episodes_within",
    "expect_returns",
    "for_customer",
    "if_it_fits",
    "look_up",
    "mirrored_leads",
    "overlap",
    "planned_rentals",
    "play",
    "play_all",
    "play_in_turn",
    "predictor",
    "require_single_units",
    "seed_of_turn",
    "solve_unit_values",
    "standing",
    "start_period",
    "stay_of",
    "steady_revenues",
    "steps",
    "within_capacity",
]
