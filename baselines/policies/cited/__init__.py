"""The policies that the paper compares its own with, rebuilt from its descriptions."""

from baselines.policies.cited.backpressure import Backpressure
from baselines.policies.cited.by_night import (
    NightTable,
    NightValues,
    add_night,
    add_to_products,
    costs_of_more,
)
from baselines.policies.cited.by_station import Samples, StationValues, on_the_way
from baselines.policies.cited.decomposition import (
    Decomposition,
    decompose,
    decomposed,
    decomposed_by_night,
    decomposed_by_station,
    values_for,
)
from baselines.policies.cited.greedy import Greedy
from baselines.policies.cited.inventory_balancing import InventoryBalancing
from baselines.policies.cited.linear_value import LinearValue
from baselines.policies.cited.rollout import Rollout

__all__ = [
    "Backpressure",
    "Decomposition",
    "Greedy",
    "InventoryBalancing",
    "LinearValue",
    "NightTable",
    "NightValues",
    "Rollout",
    "Samples",
    "StationValues",
    "add_night",
    "add_to_products",
    "costs_of_more",
    "decompose",
    "decomposed",
    "decomposed_by_night",
    "decomposed_by_station",
    "on_the_way",
    "values_for",
]
