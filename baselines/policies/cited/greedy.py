"""GR in the paper."""

from baselines.policies.core import PricedPolicy, Projection
from rental_env.engine import View
from rental_env.problem import BOOKING, WALK_IN, Instance
from rental_env.support import Floats


class Greedy(PricedPolicy):
    """Offers the available assortment with the highest expected fee."""

    needs_lp = False
    shown_in = "compare", "suite", "curve"
    plays = WALK_IN, BOOKING

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        if instance.has_lead:
            self.observation = "ledger"
            self._projection = Projection(instance)

    def net_fees(self, view: View) -> Floats:
        if self.instance.has_lead:
            return self.fees(view) * self._projection.likely_on_hand(view)
        return self.fees(view)
