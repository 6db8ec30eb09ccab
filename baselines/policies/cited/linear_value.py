"""GR-APXLinValue in the paper, after Rusmevichientong, Sumida and Topaloglu."""

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import shared
from baselines.policies.core import PricedPolicy, UnitValues, for_customer, solve_unit_values
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


@shared
def linear_values(instance: Instance) -> UnitValues:
    """The optimistic DP, with the best assortment at the net fees in place of the LP's."""
    fluid = usual_fluid(instance)
    demand = instance.demand
    types = np.arange(len(instance.types))

    def sales_at(t: int, net_fees: Floats) -> Floats:
        offers, _ = demand.best_offers(types, net_fees * fluid.possible)
        return fluid.demand[:, t, None] * demand.probabilities(types, offers)

    return solve_unit_values(fluid, sales_at)


class LinearValue(PricedPolicy):
    """Greedy with respect to a value function that is linear in the stock."""

    needs_lp = False

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._values = linear_values(instance)

    def net_fees(self, view: View) -> Floats:
        net_fees = for_customer(self._values.net_fees, view, self._values.fluid)
        if view.fee_level is None:
            return net_fees
        return net_fees + self.fees(view) - self.instance.fees[view.customer]
