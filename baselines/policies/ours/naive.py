"""Two floors that any serious policy should clear."""

import numpy as np

from baselines.policies.core import Policy
from rental_env.engine import View
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN
from rental_env.support import Bools


class OfferAll(Policy):
    """Offers every product, and leaves the trimming to the environment."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    needs_lp = False
    shown_in = "compare", "suite", "profile"
    memoryless = True

    def act(self, view: View) -> Bools:
        return np.ones((len(view.period), len(self.instance.products)), dtype=bool)


class Random(Policy):
    """Offers each product with probability one half."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    needs_lp = False
    memoryless = randomises = True

    def act(self, view: View) -> Bools:
        shape = len(view.period), len(self.instance.products)
        offers = self.rng.integers(2, size=shape, dtype=bool)
        if view.desk is not None:
            offers[view.desk >= 0] = True
        return offers
