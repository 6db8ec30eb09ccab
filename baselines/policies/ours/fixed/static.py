"""The best fixed offer for each type, as far as a `search` can find it.

It starts from the best of a few tables of offers: those at fees less a multiple of the LP's mean
costs, and the LP's own commonest. A change adds, drops or swaps one product.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from baselines.bounds import shared_lp
from baselines.common import first_best, shared, tracked
from baselines.policies.core import ENOUGH_EPISODES, Effort, Policy, episodes_within
from baselines.policies.ours.fixed.search import Search, never, offers_at
from rental_env.engine import View
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Bools, checked

_BUDGET = 9_000_000  # simulated steps, at the usual effort
_COST_SCALES = (0, 0.5, 0.75, 0.9, 1 - 1e-6, 1.1, 1.3)
_ROUNDS = 6


class Static(Policy):
    """Always offers each type the same set: the best that a search by simulation finds."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    shown_in = "compare", "suite", "profile"
    memoryless = True

    @checked
    def __init__(self, instance: Instance, effort: Effort = 1.0) -> None:
        super().__init__(instance)
        self._found = best_offers(instance, effort)
        self.offers = self._found.levels == 0
        self.details = {"overbook": round(self._found.overbook, 3)} if instance.calendar else {}

    def act(self, view: View) -> Bools:
        levels = self._found.levels.take(view.customer, axis=0)
        return offers_at(self.instance, view, levels, self._found.overbook)


def best_offers(instance: Instance, effort: float) -> Search:
    return _usual_search(instance) if effort == 1 else _search(instance, effort)


@shared
def _usual_search(instance: Instance) -> Search:
    return _search(instance, 1)


def _search(instance: Instance, effort: float) -> Search:
    simulations = 2 * _ROUNDS + 1
    episodes = episodes_within(instance, effort * _BUDGET / simulations, asks_oracle=False)
    search = Search(instance, "static", episodes)
    closed = never(instance)
    search.keep_best(closed * ~_starts(instance), "start")
    rounds = _ROUNDS if episodes >= ENOUGH_EPISODES else 0
    for number in tracked(range(rounds), rounds):
        changes = _changes(instance, search.levels == 0)
        search.improve(((z, closed * ~offer) for z, offer in changes), number)
    search.keep_best(search.levels[None], "overbooking")
    return search


def _starts(instance: Instance) -> Bools:
    lp = shared_lp(instance)
    types = np.arange(len(instance.types))
    plan = lp.plan
    stays = instance.stays
    # A calendar's LP has a type for each number of nights, and its costs are for them all.
    demand, support, weights, costs = (
        x.reshape(len(types), -1, *x.shape[2:])
        for x in (plan.fluid.demand, plan.support, plan.weights, lp.as_solved.costs)
    )
    paying = demand * stays.fee_factor[:, 1:].T.ravel() if stays else demand
    shares = demand / np.maximum(paying.sum(axis=1, keepdims=True), 1e-300)
    costs = np.einsum("zt,zti->zi", shares, costs)
    nets = ((instance.fees - scale * costs) * instance.active for scale in _COST_SCALES)
    used = [
        np.bincount(support[z].ravel(), (weights[z] * shares[z, :, None]).ravel()) for z in types
    ]
    commonest = plan.pool.offers[[first_best(x) for x in used]]
    tables = np.array([*(instance.demand.best_offers(types, net)[0] for net in nets), commonest])
    return tables[np.sort(np.unique(tables, axis=0, return_index=True)[1])]


def _changes(instance: Instance, table: Bools) -> Iterator[tuple[int, Bools]]:
    """A type and its offer with one product dropped, added, or swapped for one in its way."""
    each = np.eye(table.shape[1], dtype=bool)
    for z, i in np.argwhere(instance.active).tolist():
        offer = table[z] ^ each[i]
        if instance.offer_rules.allow(offer):
            yield z, offer
        else:
            swaps = (offer ^ each[j] for j in np.flatnonzero(table[z]))
            yield from zip(itertools.repeat(z), filter(instance.offer_rules.allow, swaps))
