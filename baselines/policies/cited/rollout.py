"""Rollout in the paper, after Rusmevichientong, Sumida and Topaloglu."""

from baselines.bounds import usual_fluid
from baselines.common import shared
from baselines.policies.cited.linear_value import linear_values
from baselines.policies.core import PricedPolicy, StockValues, require_single_units
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


@shared
def _rollout_values(instance: Instance) -> StockValues:
    require_single_units(instance)
    values = StockValues(usual_fluid(instance))
    values.solve_for_sales(linear_values(instance).sales, selective=False)
    return values


class Rollout(PricedPolicy):
    """Greedy with respect to the value of following linear-value's plan whatever the stock."""

    needs_lp = False

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values = _rollout_values(instance)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
