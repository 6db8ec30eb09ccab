"""Decomp in the paper, after Liu and van Ryzin."""

import numpy as np

from baselines.bounds.flows import Flows
from baselines.bounds.lp import expected_lp
from baselines.policies.base import PricedPolicy
from baselines.policies.stock_values import StockValues
from rental_env.arrays import Bools, Floats
from rental_env.instance import Instance
from rental_env.observations import View


class Subproblems:
    """One assortment problem for each type, and each state of a product that the type may rent."""

    def __init__(self, flows: Flows, values: StockValues) -> None:
        self._flows, self._size = flows, len(values.product)
        self.types, self.states = np.nonzero(flows.active[:, values.product])
        self.products, self.in_stock = values.product[self.states], values.in_stock[self.states]
        self.own = np.arange(len(self.states)), self.products  # each row's own product
        self._fees = flows.instance.fees * flows.active
        self._own_fees = self._fees[self.types, self.products]

    def solve(self, own_costs: Floats, other_costs: Floats) -> tuple[Bools, Floats]:
        """Best offers and their values. `other_costs` is (types, products)."""
        net = (self._fees - other_costs).take(self.types, axis=0)
        net[self.own] = (self._own_fees - own_costs) * self.in_stock
        return self._flows.instance.demand.best_offers(self.types, net)

    def expect(self, t: int, by_row: Floats) -> Floats:
        """Each state's expectation over the customer of period `t`."""
        return np.bincount(self.states, self._flows.demand[self.types, t] * by_row, self._size)


class Decomposition(PricedPolicy):
    """Greedy with respect to one DP for each product, which charges the others their LP prices."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values, lp = StockValues(instance), expected_lp(instance)
        flows = lp.plan.flows
        problems = Subproblems(flows, self._values)

        def gain(t: int, costs: Floats) -> Floats:
            return problems.expect(t, problems.solve(costs[problems.states], lp.costs[:, t])[1])

        self._values.solve(flows.return_rates(lp.sales), gain)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
