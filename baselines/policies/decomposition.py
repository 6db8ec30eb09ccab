"""Decomp in the paper, after Liu and van Ryzin."""

import numpy as np

from baselines.bounds.flows import Flows
from baselines.bounds.lp import expected_lp
from baselines.policies.base import PricedPolicy
from baselines.policies.stock_values import StockValues
from rental_env.arrays import Floats
from rental_env.instance import Instance
from rental_env.observations import View


def decompose(
    flows: Flows, values: StockValues, return_rates: Floats, other_costs: Floats, scale: Floats
) -> None:
    """Solve each product's DP, with the other products charged `other_costs`.

    A rental costs the product its marginal value times `scale`. Both are (types, horizon, products).
    """
    fees = flows.instance.fees * flows.active
    types, states = np.nonzero(flows.active[:, values.product])
    own, rows, in_stock = values.product[states], np.arange(len(states)), values.in_stock[states]

    def gain(t: int, costs: Floats) -> Floats:
        net = (fees - other_costs[:, t]).take(types, axis=0)
        net[rows, own] = (fees[types, own] - costs[states] * scale[types, t, own]) * in_stock
        _, earned = flows.instance.demand.best_offers(types, net)
        return np.bincount(states, flows.demand[types, t] * earned, minlength=len(costs))

    values.solve(return_rates, gain)


class Decomposition(PricedPolicy):
    """Greedy with respect to one DP for each product, which charges the others their LP prices."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values, lp = StockValues(instance), expected_lp(instance)
        flows = lp.plan.flows
        same = np.broadcast_to(1.0, flows.shape)
        decompose(flows, self._values, flows.return_rates(lp.sales), lp.costs, same)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
