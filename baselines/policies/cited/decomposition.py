"""Decomp in the paper, after Liu and van Ryzin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.bounds import Outline, shared_lp
from baselines.common import shared
from baselines.policies.cited.by_night import NightValues
from baselines.policies.cited.by_station import StationValues
from baselines.policies.core import PricedPolicy, StockValues, standing
from rental_env.engine import View
from rental_env.problem import (
    DATED,
    ONE_WAY,
    RESOURCE,
    WALK_IN,
    ByKind,
    Instance,
    PackedChoice,
    Responses,
    respond,
)
from rental_env.support import POLL_WORK, Floats, Ints, compiled, poll


def decompose(values: StockValues, sales: Floats, other_costs: Floats, start: int = 0) -> None:
    """Solve each resource's DP over whole assortments, with the others charged `other_costs`.

    Those are (types, horizon, products, uses). Units come back at the rates that `sales` imply.
    """
    fluid = values.fluid
    first, uses, of_use, _, _ = values.layout
    demand = fluid.instance.demand
    n = fluid.shape[2]
    problem = demand.for_oracles, first, uses, of_use, fluid.instance.fees, fluid.demand
    scratch = Responses.empty(np.diff(first).max(), n), np.zeros((2, n)), np.zeros(n, np.int64)

    def best_responses(t: int, costs: Floats, earned: Floats, rentals: Floats) -> None:
        _best_responses(*problem, other_costs, t, costs, *scratch, earned, rentals)

    values.solve(fluid.return_rates(sales), best_responses, start)


@compiled
def _best_responses(
    choice: PackedChoice,
    first: Ints,
    uses: Ints,
    of_use: Ints,
    fees: Floats,
    demand: Floats,
    other_costs: Floats,
    t: int,
    costs: Floats,
    responses: Responses,
    nets: Floats,
    column: Ints,
    earned: Floats,
    rentals: Floats,
) -> None:
    charged = nets[0]  # the fees less all charges
    base = nets[1]  # the fees less all but one resource's
    for z in range(len(fees)):
        if demand[z, t] == 0:
            continue
        if len(uses) * first[-1] > POLL_WORK:
            poll()
        for i in range(len(uses)):
            charged[i] = fees[z, i] * (of_use[z, i, 0] >= 0)
            for k in range(uses.shape[1]):
                charged[i] -= other_costs[z, t, i, k] * (of_use[z, i, k] >= 0)
        for r in range(len(first) - 1):
            used = False
            for i in range(len(uses)):
                base[i] = charged[i]
                column[i] = -1
                for k in range(uses.shape[1]):
                    if uses[i, k, RESOURCE] == r and of_use[z, i, k] >= 0:
                        base[i] += other_costs[z, t, i, k]
                        column[i] = of_use[z, i, k]
                        used = True
            if not used:
                continue
            states = first[r + 1] - first[r]
            respond(choice, z, base, column, costs, first[r], states, responses)
            for s in range(states):
                earned[first[r] + s] += demand[z, t] * responses.earned[s]
            for i in range(len(uses)):
                for s in range(states if column[i] >= 0 else 0):
                    chance = responses.chances[responses.line[s], i]
                    rentals[column[i], first[r] + s] += demand[z, t] * chance


@shared
def decomposed(instance: Instance) -> StockValues:
    return values_for(shared_lp(instance).outline)


def values_for(outline: Outline, period: int = 0) -> StockValues:
    """The DPs at an LP's prices, from this period on."""
    values = StockValues(outline.fluid)
    fluid = outline.fluid
    decompose(values, outline.sales, fluid.costs_by_use(outline.prices), period // fluid.stride)
    return values


@shared
def decomposed_by_night(instance: Instance) -> NightValues:
    outline = shared_lp(instance).outline
    return NightValues(outline.fluid, outline.prices)


@shared
def decomposed_by_station(instance: Instance) -> StationValues:
    return StationValues(shared_lp(instance).outline)


class _Method(NamedTuple):
    values: Callable[[Instance], StockValues | NightValues | StationValues]
    observation: str


_METHODS = ByKind(
    "decomposition",
    {
        WALK_IN: _Method(decomposed, "compact"),
        DATED: _Method(decomposed_by_night, "forecast"),
        ONE_WAY: _Method(decomposed_by_station, "forecast"),
    },
)


class Decomposition(PricedPolicy):
    """Greedy with respect to one DP for each resource, which charges the others their LP prices."""

    plays = _METHODS.kinds
    shown_in = "compare", "suite", "profile", "curve"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values = _METHODS.of(instance).values(instance)
        self.observation = self.observation_for(instance)

    @staticmethod
    def observation_for(instance: Instance) -> str:
        return _METHODS.of(instance).observation

    def net_fees(self, view: View) -> Floats:
        net_fees = self.fees(view) - self._values.cost(view)
        if view.check_in is None:
            return net_fees
        return net_fees * (standing(self.instance, view) > 0)  # one that must cancel earns nothing
