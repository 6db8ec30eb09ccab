"""GR in the paper."""

from baselines.policies.core import PricedPolicy, Projection, within_capacity
from rental_env.engine import View, available
from rental_env.problem import KINDS_OF_INSTANCE, Instance
from rental_env.support import Floats


class Greedy(PricedPolicy):
    """Offers the available assortment with the highest expected fee."""

    needs_lp = False
    shown_in = "compare", "suite", "curve"
    plays = KINDS_OF_INSTANCE

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        if instance.has_lead:
            self.observation = "ledger"
            self._projection = Projection(instance)

    def net_fees(self, view: View) -> Floats:
        if self.instance.has_lead:
            return self.fees(view) * self._projection.likely_on_hand(view)
        if self.instance.calendar:  # it never overbooks
            return self.fees(view) * available(self.instance, within_capacity(self.instance, view))
        return self.fees(view)
