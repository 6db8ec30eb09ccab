"""Bid-price control, the usual use of an LP's duals. It is not in the paper."""

from baselines.bounds.lp import expected_lp
from baselines.policies.base import for_customer
from baselines.policies.greedy import Greedy
from rental_env.arrays import Floats
from rental_env.instance import Instance
from rental_env.observations import View


class BidPrice(Greedy):
    """Greedy at fees less the LP's price of the capacity that the rental would use."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        # Many fees equal their price exactly. Accept those, rather than let rounding decide.
        self._costs = expected_lp(instance).costs * (1 - 1e-6)

    def net_fees(self, view: View) -> Floats:
        return super().net_fees(view) - for_customer(self._costs, view)
