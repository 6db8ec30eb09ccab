"""Charges each rental what it takes from the values of the Lagrangian bound's DPs.

    net = fee - scale * the sum over resources of (idle value - value after the rental)

A resource with no DP charges its LP price, as it does in the bound.
"""

import itertools

import numpy as np

from baselines.bounds import LagrangianSolution, shared_lp
from baselines.policies.core import for_customer
from baselines.policies.ours.lookahead.rules import Knob, Rule
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


class LagrangianRule(Rule):
    KNOBS = {"scale": Knob(1.0, 0.05)}  # noqa: RUF012

    def __init__(self, instance: Instance, solution: LagrangianSolution) -> None:
        super().__init__(instance)
        lp = shared_lp(instance)
        relaxation = solution.relaxation
        first = solution.relaxation.packed.first
        self._relaxation = relaxation
        by_resource = [solution.values[1:, a:b] for a, b in itertools.pairwise(first)]
        self._columns = [relaxation.columns(k).clip(0) for k in range(len(relaxation.spaces))]
        # (horizon, outcomes) for each resource: next period's mean value.
        pairs = zip(relaxation.spaces, by_resource, strict=False)
        self._ahead = [(space.ageing @ values.T).T for space, values in pairs]
        priced = ~np.isin(np.arange(len(instance.capacity)), relaxation.resources)
        self._fluid = lp.plan.fluid
        self._priced_costs = self._fluid.costs(lp.prices * priced)
        by_stock = all(space.counts_units for space in relaxation.spaces)
        self.observation = "compact" if by_stock else "ledger"

    def net_fees(self, view: View) -> Floats:
        costs = for_customer(self._priced_costs, view, self._fluid)
        relaxation = self._relaxation
        period = view.period.clip(0, self.instance.horizon - 1)[:, None]
        for k, (r, space) in enumerate(zip(relaxation.resources, relaxation.spaces, strict=True)):
            if space.counts_units:
                states = space.with_units_out(self.instance.capacity[r] - view.stock[:, r])
            else:
                states = space.locate(self.instance, view, relaxation.amounts[k])
            ahead = self._ahead[k][period, space.outcome.T[states]]  # column 0 is no rental
            costs += np.take_along_axis(ahead[:, :1] - ahead, self._columns[k][view.customer], 1)
        return self.fees(view) - self.knobs["scale"] * costs
