"""GR-APXLinValue in the paper, after Rusmevichientong, Sumida and Topaloglu."""

import numpy as np

from baselines.bounds import Flows
from baselines.policies.core import PricedPolicy, UnitValues, for_customer, unit_values
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats


def linear_values(flows: Flows) -> UnitValues:
    """The optimistic DP, with the best assortment at the net fees in place of the LP's."""
    demand, types = flows.instance.demand, np.arange(flows.shape[0])

    def sales_at(t: int, net_fees: Floats) -> Floats:
        offers, _ = demand.best_offers(types, net_fees * flows.possible)
        return flows.demand[:, t, None] * demand.probabilities(types, offers)

    return unit_values(flows, sales_at)


class LinearValue(PricedPolicy):
    """Greedy with respect to a value function that is linear in the stock."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._net_fees = linear_values(Flows(instance)).net_fees

    def net_fees(self, view: View) -> Floats:
        return for_customer(self._net_fees, view)
