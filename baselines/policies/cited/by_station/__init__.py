"""The decomposition of one-way trips: one DP for each station. `values` has the method."""

from baselines.policies.cited.by_station.trips import on_the_way
from baselines.policies.cited.by_station.values import Samples, StationValues

__all__ = ["Samples", "StationValues", "on_the_way"]
