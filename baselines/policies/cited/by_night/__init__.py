"""The decomposition of a calendar: one DP for each resource and night. `values` has the method."""

from baselines.policies.cited.by_night.table import (
    NightTable,
    add_night,
    add_to_products,
    costs_of_more,
)
from baselines.policies.cited.by_night.values import NightValues

__all__ = ["NightTable", "NightValues", "add_night", "add_to_products", "costs_of_more"]
