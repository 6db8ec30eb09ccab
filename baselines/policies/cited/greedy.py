"""GR in the paper."""

from baselines.policies.core import PricedPolicy, Projection, within_capacity
from rental_env.engine import View, available
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Floats


class Greedy(PricedPolicy):
    """Offers the available assortment with the highest expected fee."""

    needs_lp = False
    shown_in = "compare", "suite", "curve"
    plays = WALK_IN, BOOKING, DATED, ONE_WAY

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._projection = Projection(instance) if instance.has_lead else None
        if self._projection:
            self.observation = "ledger"

    def net_fees(self, view: View) -> Floats:
        if self._projection:
            return self.fees(view) * self._projection.likely_on_hand(view)
        if self.instance.overbook:  # it never overbooks
            return self.fees(view) * available(self.instance, within_capacity(self.instance, view))
        return self.fees(view)
