"""A rule turns a table of displacement costs into net fees, with knobs for what it leaves out."""

import copy
from typing import Any, NamedTuple, Self

import numpy as np

from baselines.bounds import LPSolution
from baselines.policies.core import (
    PricedPolicy,
    Projection,
    StockValues,
)
from rental_env.problem import Instance
from rental_env.support import Floats, Ints, compiled


class Knob(NamedTuple):
    start: float
    step: float  # of the search


class Rule(PricedPolicy):
    """Greedy at fees less the table's cost, which is read at a possibly fractional stock."""

    observation = "ledger"
    KNOBS: dict[str, Knob]

    def __init__(self, instance: Instance, lp: LPSolution, values: StockValues) -> None:
        super().__init__(instance)
        self._first, self._projection = values.first, Projection(instance)
        self._table, self._unit = values.costs, np.float64(values.fluid.unit)
        self.knobs = {name: knob.start for name, knob in self.KNOBS.items()}

    def turned(self, knobs: dict[str, float]) -> Self:
        twin = copy.copy(self)
        twin.knobs = self.knobs | knobs
        return twin

    def costs(self, types: Ints, periods: Ints, units_out: Floats) -> Floats:
        """(batch, products): the table's cost for these customers, with so many units out."""
        costs = np.empty(units_out.shape)
        _interpolate(self._table, self._first, types, periods, units_out, costs)
        return costs * self._unit


@compiled
def _interpolate(
    table: Floats, first: Ints, types: Ints, periods: Any, units_out: Floats, costs: Floats
) -> None:
    """Linear between states, and continued in a straight line beyond the last unit."""
    for b in range(len(types)):
        z, t = max(types[b], 0), min(periods[b], table.shape[1] - 1)
        for i in range(units_out.shape[1]):
            units = first[i + 1] - first[i] - 1
            out = min(max(units_out[b, i], 0.0), units + 1.0)
            low = min(int(out), max(units - 2, 0))
            here, more = table[z, t, first[i] + low], table[z, t, first[i] + low + 1]
            costs[b, i] = here + (more - here) * (out - low)
