"""The offers that can be a type's best, where they are few.

Trying each of a short list in all states at once is far quicker than asking the oracle.
"""

import functools
from typing import NamedTuple

import numpy as np

from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints, frozen, offsets

_MOST_LISTED = 256  # feasible offers of one type


class ShortLists(NamedTuple):
    """Type z owns `chances[start[z]:start[z + 1]]`, from the empty offer on, or no rows at all."""

    start: Ints
    chances: Floats  # (offers, products)


@functools.lru_cache(maxsize=1)
def short_lists(instance: Instance) -> ShortLists:
    lists = []
    for z, active in enumerate(instance.active):
        offers = _feasible_offers(instance, active)
        chances = instance.demand.probabilities([z] * len(offers), offers)
        # An offer that sells like a lottery among single products is never better than all of them.
        lottery = (chances[:, active] / instance.demand.attraction[z, active]).sum(axis=1) <= 1
        lists.append(chances[(offers.sum(axis=1) <= 1) | ~lottery])
    return ShortLists(offsets([len(x) for x in lists]), frozen(np.vstack(lists), np.float64))


def _feasible_offers(instance: Instance, active: Bools) -> Bools:
    """All of these products' offers, or none if they are too many."""
    offers = np.zeros((1, len(active)), bool)
    for i in np.flatnonzero(active):
        larger = offers.copy()
        larger[:, i] = True
        offers = np.vstack([offers, larger[instance.demand.allows(larger)]])
        if len(offers) > _MOST_LISTED:
            return offers[:0]
    return offers
