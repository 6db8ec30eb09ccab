"""The best fixed offer for each type, as far as a search by simulation can find it.

1. Start from the best of a few tables of offers: those at fees less a multiple of the LP's mean
   costs, and the LP's own commonest.
2. Simulate every change of one type's offer by one product, on the same customers.
3. On new customers, try the best few changes, alone and together, and keep the winner. Go to 2.

With a calendar, it also has one allowance for overbooking, which it picks in step 1 and at the end.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from baselines.bounds import shared_lp
from baselines.common import first_best, in_threads, shared, tracked
from baselines.policies.core import Policy, plain_run, within_capacity
from rental_env.engine import Simulator, View, available, can_sell, plain_action, state_entries
from rental_env.problem import KINDS_OF_INSTANCE, Instance
from rental_env.support import Amount, Bools, Floats, checked, derive_seed

_BUDGET = 7e8  # nanoseconds, roughly
_COST_SCALES = (0, 0.5, 0.75, 0.9, 1 - 1e-6, 1.1, 1.3)
_ALLOWANCES = (0, 0.15, 0.3, 0.5, 0.75, 1)  # of what the calendar permits
_ROUNDS = 6
_FINALISTS = 4  # changes that step 3 tries alone
_FEWEST_EPISODES, _MOST_EPISODES = 8, 4096  # for each table
_ENTRIES = 10**7  # of one simulator's state


class Static(Policy):
    """Always offers each type the same set: the best that a search by simulation finds."""

    plays = KINDS_OF_INSTANCE
    shown_in = "compare", "suite", "profile"
    memoryless = True

    @checked
    def __init__(self, instance: Instance, effort: Annotated[Amount, Field(le=1000)] = 1.0) -> None:
        super().__init__(instance)
        self._found = _usual_search(instance) if effort == 1 else _Search(instance, effort)
        self.offers = self._found.offers
        self.details = {"overbook": round(self._found.overbook, 3)} if instance.calendar else {}

    def act(self, view: View) -> Bools:
        offers = self.offers.take(view.customer, axis=0)
        return _show(self.instance, view, offers, self._found.overbook)


@shared
def _usual_search(instance: Instance) -> "_Search":
    return _Search(instance, 1)


class _Search:
    """Finds `offers`, a table of (types, products), and `overbook`, a share of the capacity."""

    offers: Bools
    overbook: float

    def __init__(self, instance: Instance, effort: float) -> None:
        self.instance = instance
        # The episodes that each simulation may take, over all its tables.
        self._episodes = plain_run(instance).episodes(effort * _BUDGET / (2 * _ROUNDS + 1))
        self._keep_best(_starts(instance), "start")
        rounds = _ROUNDS if self._episodes >= 4 * _FEWEST_EPISODES else 0
        for number in tracked(range(rounds), rounds):
            tables = self._finalists(self.offers, number)
            self.offers = tables[first_best(self._revenues(tables, self.overbook, "final", number))]
        self._keep_best(self.offers[None], "overbooking")

    def _keep_best(self, tables: Bools, stream: str) -> None:
        """Each table is tried with each allowance."""
        most = self.instance.calendar.overbook if self.instance.calendar else 0
        allowances = np.unique(most * np.array(_ALLOWANCES))
        tables, each = tables.repeat(len(allowances), axis=0), np.tile(allowances, len(tables))
        best = first_best(self._revenues(tables, each, stream))
        self.offers, self.overbook = tables[best], float(each[best])

    def _finalists(self, offers: Bools, number: int) -> Bools:
        """Step 2. The present table comes first."""
        changes = list(_changes(self.instance, offers))
        affordable = int(self._episodes / _FEWEST_EPISODES)
        order = np.random.default_rng(number).permutation(len(changes))[:affordable]
        changes = [changes[k] for k in np.sort(order)]
        singles = np.array([offers, *(_with(offers, *change) for change in changes)])
        revenues = self._revenues(singles, self.overbook, "changes", number)
        gains = np.round(revenues[1:] / (np.abs(revenues).max() or 1), 10)
        ranked = np.argsort(-gains, kind="stable")
        tables, together, changed = (
            [offers, *singles[1 + ranked[:_FINALISTS]]],
            offers,
            [],
        )
        for k in ranked[revenues[1 + ranked] > revenues[0] * (1 + 1e-10)]:
            if changes[k][0] not in changed:
                together = _with(together, *changes[k])
                changed.append(changes[k][0])
                if len(changed) > 1 and len(changed).bit_count() == 1:  # 2, 4, 8 and so on
                    tables.append(together)
        return np.array([*tables, together])

    def _revenues(self, tables: Bools, overbook: Any, *stream: object) -> Floats:
        """The total of each (types, products) table over the same episodes."""
        if len(tables) == 1:
            return np.zeros(1)
        instance, seed = self.instance, derive_seed("static", *stream)
        episodes = int(np.clip(self._episodes / len(tables), _FEWEST_EPISODES, _MOST_EPISODES))
        table, episode = np.divmod(np.arange(len(tables) * episodes), episodes)
        batch, rows = min(1 + _ENTRIES // state_entries(instance), 2048), np.concatenate(tables)

        def play(first: int) -> Floats:
            own = table[first : first + batch] * len(instance.types)
            allowed = np.broadcast_to(overbook, len(tables))[table[first : first + batch], None]
            simulator = Simulator(instance, len(own))
            simulator.reset([seed + k for k in episode[first : first + batch].tolist()])

            def act(view: View) -> Bools:
                offers = rows.take(own + view.customer, axis=0)
                return plain_action(instance, _show(instance, view, offers, allowed))

            return simulator.play(act)

        jobs = [partial(play, first) for first in range(0, len(table), batch)]
        return np.bincount(table, np.concatenate(in_threads(jobs)))


def _show(instance: Instance, view: View, offers: Bools, overbook: Any) -> Bools:
    """Hide what is out, where the environment would not, and honour every booking."""
    if instance.calendar:
        return offers & available(instance, within_capacity(instance, view, overbook))
    if view.desk is not None:
        return offers & can_sell(instance, view) | (view.desk[:, None] >= 0)
    return offers if instance.substitution == "dynamic" else offers & can_sell(instance, view)


def _with(table: Bools, z: int, offer: Bools) -> Bools:
    changed = table.copy()
    changed[z] = offer
    return changed


def _starts(instance: Instance) -> Bools:
    lp, types = shared_lp(instance), np.arange(len(instance.types))
    plan, stays = lp.plan, instance.stays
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
