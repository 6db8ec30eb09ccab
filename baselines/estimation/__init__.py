"""What a learner can find out about a task from its own steps, without a look at the instance.

`explore` makes random offers, and `Market.of` reads from them how the shop works. On that,
`estimated_instance` builds a whole instance, and `cells_of` splits the state into small parts.
None of it plans, or reads an observation's `chances` and `durations`. Only `Requests` reads its
`fees`, since those of replays differ from one episode to the next.
"""

from baselines.estimation.cells import Cells, NightCells, Sales, StockCells, cells_of
from baselines.estimation.clock import Clock
from baselines.estimation.experience import Experience, customers, explore
from baselines.estimation.instance import capacity_of, estimated_instance
from baselines.estimation.market import Dates, Market
from baselines.estimation.requests import Requests
from baselines.estimation.signals import Signals

__all__ = [
    "Cells",
    "Clock",
    "Dates",
    "Experience",
    "Market",
    "NightCells",
    "Requests",
    "Sales",
    "Signals",
    "StockCells",
    "capacity_of",
    "cells_of",
    "customers",
    "estimated_instance",
    "explore",
]
