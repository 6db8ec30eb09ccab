"""What a learner can find out about a task from its own steps, without a look at the instance.

`explore` makes random offers, and `Market.of` reads from them how the shop works. On that,
`estimated_instance` builds a whole instance, and `cells_of` splits the state into small parts.
None of it plans, or reads an observation's `fees`, `chances` and `durations`.
"""

from baselines.estimation.cells import Cells, NightCells, Sales, StockCells, cells_of
from baselines.estimation.experience import Experience, customers, explore, horizon_of
from baselines.estimation.instance import estimated_instance
from baselines.estimation.market import Dates, Market
from baselines.estimation.signals import Signals

__all__ = [
    "Cells",
    "Dates",
    "Experience",
    "Market",
    "NightCells",
    "Sales",
    "Signals",
    "StockCells",
    "cells_of",
    "customers",
    "estimated_instance",
    "explore",
    "horizon_of",
]
