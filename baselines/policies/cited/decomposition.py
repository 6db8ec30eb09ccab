"""Decomp in the paper, after Liu and van Ryzin."""

import numpy as np

from baselines.bounds import shared_lp
from baselines.policies.core import PricedPolicy, StockValues
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Floats

_BYTES_A_PRODUCT = 18  # in each row's net fees, offer and probabilities


def decompose(values: StockValues, sales: Floats, other_costs: Floats) -> None:
    """Solve each product's DP over whole assortments, with the others charged `other_costs`.

    Units come back at the rates that `sales` imply. Both are (types, horizon, products).
    """
    fluid, own = values.fluid, (np.arange(len(values.types)), values.products)
    demand, fees = fluid.instance.demand, fluid.instance.fees * fluid.possible
    values.require_memory(each_row=_BYTES_A_PRODUCT * fluid.shape[2])

    def respond(t: int, own_net_fees: Floats) -> tuple[Floats, Floats]:
        net_fees = (fees - other_costs[:, t]).take(values.types, axis=0)
        net_fees[own] = own_net_fees
        offers, earned = demand.best_offers(values.types, net_fees)
        return demand.probabilities(values.types, offers)[own], earned

    values.solve(fluid.return_rates(sales), respond)


class Decomposition(PricedPolicy):
    """Greedy with respect to one DP for each product, which charges the others their LP prices."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        lp = shared_lp(instance)
        self._values = StockValues(lp.plan.fluid)
        decompose(self._values, lp.sales, lp.costs)

    def net_fees(self, view: View) -> Floats:
        return self.fees(view) - self._values.cost(view)
