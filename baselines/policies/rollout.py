"""Rollout in the paper, after Rusmevichientong, Sumida and Topaloglu."""

from baselines.bounds.flows import Flows
from baselines.policies.base import PricedPolicy
from baselines.policies.linear_value import linear_values
from baselines.policies.stock_values import StockValues
from rental_env.arrays import Floats
from rental_env.instance import Instance
from rental_env.observations import View


class Rollout(PricedPolicy):
    """Greedy with respect to the value of following linear-value's plan whatever the stock."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values = StockValues(Flows(instance))
        self._values.solve_for_sales(linear_values(self._values.flows).sales, selective=False)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
