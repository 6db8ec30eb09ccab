"""Rollout in the paper, after Rusmevichientong, Sumida and Topaloglu."""

from baselines.bounds import FluidModel
from baselines.policies.cited.linear_value import linear_values
from baselines.policies.core import PricedPolicy, StockValues, require_single_units
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


class Rollout(PricedPolicy):
    """Greedy with respect to the value of following linear-value's plan whatever the stock."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        require_single_units(instance)
        self._values = StockValues(FluidModel(instance))
        self._values.solve_for_sales(linear_values(self._values.fluid).sales, selective=False)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
