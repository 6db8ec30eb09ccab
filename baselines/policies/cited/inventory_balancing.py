"""IB in the paper, after Golrezaei, Nazerzadeh and Rusmevichientong."""

import numpy as np

from baselines.policies.core import PricedPolicy
from rental_env.engine import View
from rental_env.support import Floats


class InventoryBalancing(PricedPolicy):
    """Greedy at fees that shrink as a product's scarcest resource runs low."""

    needs_lp = False
    shown_in = "compare", "suite", "curve"

    def net_fees(self, view: View) -> Floats:
        on_hand = self.instance.usage.scarcest(view.stock / np.maximum(self.instance.capacity, 1))
        return self.fees(view) * (np.expm1(-on_hand) / np.expm1(-1))
