"""IB in the paper, after Golrezaei, Nazerzadeh and Rusmevichientong."""

import numpy as np

from baselines.policies.core import PricedPolicy, within_capacity
from rental_env.engine import View, available
from rental_env.problem import DATED, WALK_IN
from rental_env.support import Floats


class InventoryBalancing(PricedPolicy):
    """Greedy at fees that shrink as a product's scarcest resource runs low."""

    plays = WALK_IN, DATED
    needs_lp = False
    shown_in = "compare", "suite", "curve"

    def net_fees(self, view: View) -> Floats:
        instance = self.instance
        stock = within_capacity(self.instance, view)
        on_hand = instance.usage.scarcest(stock / np.maximum(instance.capacity, 1))
        if instance.overbook:  # it never overbooks
            on_hand *= available(instance, stock)
        return self.fees(view) * (np.expm1(-on_hand) / np.expm1(-1))
