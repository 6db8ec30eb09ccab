"""Two floors that any serious policy should clear."""

import numpy as np

from baselines.policies.base import Policy
from rental_env.arrays import Bools
from rental_env.observations import View
from rental_env.offers import plain_action


class OfferAll(Policy):
    """Offers every product, and leaves the trimming to the environment."""

    handles_booking = True

    def act(self, view: View) -> Bools:
        return plain_action(self.instance, np.ones(view.stock.shape, dtype=bool))


class Random(Policy):
    """Offers each product with probability one half."""

    handles_booking = True

    def act(self, view: View) -> Bools:
        offers = self._rng.integers(2, size=view.stock.shape, dtype=bool)
        if view.desk is not None:
            offers[view.desk >= 0] = True
        return plain_action(self.instance, offers)
