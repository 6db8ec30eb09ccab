"""A search by simulation for a table of levels.

A product is offered to a type while more than its level are left. So 0 offers it whenever it can be
had, and `never` does not at all. One round of the search is:

1. Simulate each of some changes to one type's row, on the same customers.
2. On new customers, try the best few changes, alone and together, and keep the winner.

With a calendar, the units left are those on the stay's fullest night, and there is one allowance
for overbooking.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from baselines.common import first_best, in_threads
from baselines.policies.core import within_capacity
from rental_env.engine import Simulator, View, can_sell, plain_action, state_entries
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints, derive_seed

_ALLOWANCES = (0, 0.15, 0.3, 0.5, 0.75, 1)  # of what the calendar permits
_FINALISTS = 4  # changes that step 2 tries alone
FEWEST_EPISODES = 8  # for each table
_MOST_EPISODES = 4096
_ENTRIES = 10**7  # of one simulator's state


def never(instance: Instance) -> Ints:
    """(products,): a level that no stock exceeds, even with one more unit."""
    return instance.usage.sellable(instance.booking_limit).astype(np.int64) + 1


def offers_at(instance: Instance, view: View, levels: Ints, overbook: Any) -> Bools:
    """`levels` has a row for each of the view's. Of a product's prices, the lowest is offered."""
    left = instance.usage.sellable(within_capacity(instance, view, overbook))
    offers = left >= levels + 1
    if view.desk is not None:  # a booking may be for a unit that is out now, and each is honoured
        offers = (offers | (levels == 0)) & can_sell(instance, view)
    for group in instance.exclusive_products:
        if (several := np.flatnonzero(offers[:, group].sum(axis=1) > 1)).size:
            cells = np.ix_(several, group)
            fees = np.where(offers[cells], instance.fees[view.customer[several]][:, group], np.inf)
            offers[cells] = np.arange(len(group)) == fees.argmin(axis=1)[:, None]
    if view.desk is not None:
        return offers | (view.desk[:, None] >= 0)
    if instance.substitution == "dynamic" and not instance.calendar:
        offers |= (levels == 0) & (left < 1)  # the environment leaves these out by itself
    return offers


class Search:
    """`levels` is (types, products), and `overbook` a share of the capacity.

    Each simulation takes about `episodes` over all its tables.
    """

    levels: Ints
    overbook: float

    def __init__(self, instance: Instance, name: str, episodes: int) -> None:
        self.instance = instance
        self._name = name
        self.episodes = episodes
        self.allowances = np.unique(instance.overbook * np.array(_ALLOWANCES))

    def keep_best(self, tables: Ints, stream: str) -> None:
        """Each table is tried with each allowance."""
        allowances = self.allowances
        tables, each = tables.repeat(len(allowances), axis=0), np.tile(allowances, len(tables))
        best = first_best(self.revenues(tables, each, stream).sum(axis=1))
        self.levels = tables[best]
        self.overbook = float(each[best])

    def improve(self, changes: Iterable[tuple[int, Ints]], number: int) -> bool:
        """One round, over types and new rows for them. Returns whether anything changed."""
        tables = self._finalists(list(changes), number)
        best = first_best(self.revenues(tables, self.overbook, "final", number).sum(axis=1))
        changed = bool((tables[best] != self.levels).any())
        self.levels = tables[best]
        return changed

    def _finalists(self, changes: list[tuple[int, Ints]], number: int) -> Ints:
        """The present table comes first."""
        levels = self.levels
        affordable = int(self.episodes / FEWEST_EPISODES)
        order = np.random.default_rng(number).permutation(len(changes))[:affordable]
        changes = [changes[k] for k in np.sort(order)]
        singles = np.array([levels, *(with_row(levels, *change) for change in changes)])
        revenues = self.revenues(singles, self.overbook, "changes", number).sum(axis=1)
        gains = np.round(revenues[1:] / (np.abs(revenues).max() or 1), 10)
        ranked = np.argsort(-gains, kind="stable")
        tables = [levels, *singles[1 + ranked[:_FINALISTS]]]
        together = levels
        changed = []
        for k in ranked[revenues[1 + ranked] > revenues[0] + 1e-10 * abs(revenues[0])]:
            if changes[k][0] not in changed:
                together = with_row(together, *changes[k])
                changed.append(changes[k][0])
                if len(changed) > 1 and len(changed).bit_count() == 1:  # 2, 4, 8 and so on
                    tables.append(together)
        return np.array([*tables, together])

    def revenues(self, tables: Ints, overbook: Any, *stream: object) -> Floats:
        """(tables, episodes), on the same episodes."""
        if len(tables) == 1:
            return np.zeros((1, 1))
        instance = self.instance
        seed = derive_seed(self._name, *stream)
        episodes = int(np.clip(self.episodes / len(tables), FEWEST_EPISODES, _MOST_EPISODES))
        table, episode = np.divmod(np.arange(len(tables) * episodes), episodes)
        batch = min(1 + _ENTRIES // state_entries(instance), 2048)
        rows = np.concatenate(tables)

        def play(first: int) -> Floats:
            own = table[first : first + batch] * len(instance.types)
            allowed = np.broadcast_to(overbook, len(tables))[table[first : first + batch], None]
            simulator = Simulator(instance, len(own))
            simulator.reset([seed + k for k in episode[first : first + batch].tolist()])

            def act(view: View) -> Bools:
                levels = rows.take(own + view.customer, axis=0)
                return plain_action(instance, offers_at(instance, view, levels, allowed))

            return simulator.play(act)

        jobs = [partial(play, first) for first in range(0, len(table), batch)]
        return np.concatenate(in_threads(jobs)).reshape(len(tables), episodes)


def with_row(table: Ints, z: int, row: Ints) -> Ints:
    changed = table.copy()
    changed[z] = row
    return changed
