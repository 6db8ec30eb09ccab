"""Every state that a small fleet on one-way trips can reach. It stands in for `StateSpace`.

A state is the stock of each resource, and the open rentals by kind. The stations trade units, so
they cannot have an axis each.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.bounds.exact.rental_kinds import count_states, hazards, too_large
from baselines.common import require_memory
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints, deadlines

_MOST_MOVES = 3_000_000  # between states
_A_STATE = 2_000  # what listing one costs, in the units of the limit on states

_Units = tuple[int, ...]  # by resource


class _Kind(NamedTuple):
    """Open rentals whose futures are alike."""

    hazards: tuple[float, ...]  # of being back by the next period, and so on. The last one holds.
    endings: tuple[tuple[_Units, float], ...]  # what comes back, and its chance

    @property
    def older(self) -> "_Kind":
        return self._replace(hazards=self.hazards[1:] or self.hazards)


_State = tuple[_Units, tuple[int, ...]]  # the stock, and each rental's kind in rising order


class FleetSpace:
    """State 0 is the start."""

    def __init__(self, instance: Instance, limit: int) -> None:
        self._instance, self._kinds = instance, dict[_Kind, int]()
        each = _A_STATE + instance.horizon * int(instance.active.any(axis=1).sum())
        # The ways to park the fleet are quick to count, where a city's kinds of rental are not.
        others = max(int((instance.most_on_hand > 0).sum()) - 1, 0)
        if math.comb(int(instance.capacity.sum()) + others, others) > limit // each:
            raise too_large("states", limit // each)
        # For each type and product, its kinds by age.
        self._chains = {(z, i): self._chain(z, i) for z, i in np.argwhere(instance.active).tolist()}
        self._kind = list(self._kinds)
        self._older = [self._kinds[kind.older] for kind in self._kind]
        takes = {pair: tuple(instance.usage.matrix[pair[1]].tolist()) for pair in self._chains}
        starts = {pair: (takes[pair], chain[0]) for pair, chain in self._chains.items()}
        rentals = list(dict.fromkeys(starts.values()))
        self._column = {pair: 1 + rentals.index(start) for pair, start in starts.items()}
        if self._count(limit // each) > limit // each:
            raise too_large("states", limit // each)
        self._list(rentals)
        require_memory("the exact dynamic program", 24 * self.size * max(instance.fees.shape))
        stock = np.array([stock for stock, _ in self._numbers])
        self.in_stock: Bools = instance.usage.sellable(stock) >= 1  # (states, products)

    def _chain(self, z: int, i: int) -> list[int]:
        instance, routes = self._instance, self._instance.routes
        assert routes
        own = instance.usage.matrix[i]
        each = np.eye(len(instance.capacity), dtype=int)
        route = routes.of[z, i]
        endings = defaultdict[_Units, float](float)
        for units, p in zip(
            [own, *each], [routes.home[route], *routes.chances[route]], strict=True
        ):
            endings[tuple(units.tolist())] += float(p)
        chances = tuple(hazards(instance, instance.duration_index[z, i]).round(14).tolist())
        ends = tuple(sorted(x for x in endings.items() if x[1]))
        kinds = (_Kind(chances[age:], ends) for age in range(len(chances)))
        return [self._kinds.setdefault(kind, len(self._kinds)) for kind in kinds]

    def _count(self, limit: int) -> int:
        """An upper bound on the states. A unit on hand is a rental of its station's own kind."""
        instance, chains = self._instance, list(self._chains.values())
        parked = int((instance.most_on_hand > 0).sum())
        lasting = len({chain[-1] for chain in chains}) + parked - instance.usage.single_units
        ages = ({x[age] for x in chains if age < len(x) - 1} for age in itertools.count(1))
        return count_states(max(lasting, 0), map(len, ages), int(instance.capacity.sum()), limit)

    def _list(self, rentals: list[tuple[_Units, int]]) -> None:
        """An outcome is a state as the customer leaves it, before the period's returns."""
        states: list[_State] = [(tuple(self._instance.capacity.tolist()), ())]
        self._numbers, outcomes = {states[0]: 0}, dict[_State, int]()
        leads_to, moves = list[int](), list[tuple[float, int, int]]()
        for stock, out in states:  # grows as it is read
            deadlines.check()
            rented = ((_plus(stock, x, -1), tuple(sorted((*out, kind)))) for x, kind in rentals)
            for outcome in [(stock, out), *rented]:
                if outcome not in outcomes and min(outcome[0]) >= 0:
                    outcomes[outcome] = len(outcomes)
                    for after, p in self._moves(outcome):
                        if self._numbers.setdefault(after, len(states)) == len(states):
                            states.append(after)
                        moves.append((p, outcomes[outcome], self._numbers[after]))
                leads_to.append(outcomes.get(outcome, 0))
            if len(moves) > _MOST_MOVES:
                raise too_large("transitions", _MOST_MOVES)
        self.size = len(states)
        self._outcome = np.reshape(leads_to, (len(states), -1)).T.copy()
        chances, rows, columns = zip(*moves, strict=True)
        self._ageing = sparse.csr_array((chances, (rows, columns)), (len(outcomes), self.size))

    def _moves(self, outcome: _State) -> Iterator[tuple[_State, float]]:
        stock, out = outcome
        for (back, still_out), p in self._returns(out).items():
            yield (_plus(stock, back), still_out), p

    @functools.cached_property
    def _known(self) -> dict[tuple[int, ...], dict[_State, float]]:
        return {(): {((0,) * len(self._instance.capacity), ()): 1.0}}

    def _returns(self, out: tuple[int, ...]) -> dict[_State, float]:
        """The chance of each pair of the units that come back, and the rentals that stay out."""
        if out not in self._known:
            kind = self._kind[out[0]]
            found = defaultdict[_State, float](float)
            for (back, rest), p in self._returns(out[1:]).items():
                if kind.hazards[0] < 1:
                    found[back, tuple(sorted((*rest, self._older[out[0]])))] += p * (
                        1 - kind.hazards[0]
                    )
                for units, q in kind.endings if kind.hazards[0] else ():
                    found[_plus(back, units), rest] += p * q * kind.hazards[0]
            self._known[out] = found
        return self._known[out]

    def locate(self, view: View) -> Ints:
        assert view.rental_start is not None
        ages = view.period[:, None] - view.rental_start
        seen = np.dstack([view.rental_type, view.rental_product, ages * (view.rental_start >= 0)])  # type: ignore[list-item]
        rows = np.hstack([view.stock, seen.reshape(len(seen), -1)])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        resources, states = view.stock.shape[1], []
        for row in distinct.tolist():
            rentals = zip(*(row[resources + k :: 3] for k in range(3)), strict=True)
            chains = ((self._chains.get((z, i)), age) for z, i, age in rentals)
            out = sorted(chain[min(age, len(chain) - 1)] for chain, age in chains if chain)
            states.append(self._numbers.get((tuple(row[:resources]), tuple(out)), 0))
        return np.array(states)[which.ravel()]

    def look_back(self, values: Floats, types: Ints) -> tuple[Floats, Floats]:
        """As that of `StateSpace`, for one row of values."""
        ahead = (self._ageing @ values[0])[self._outcome]
        costs = np.zeros((len(types), *self.in_stock.shape))
        for (z, i), column in self._column.items():
            costs[types == z, :, i] = ahead[0] - ahead[column]
        return ahead[:1], costs


def _plus(stock: _Units, units: _Units, times: int = 1) -> _Units:
    return tuple(a + times * b for a, b in zip(stock, units, strict=True))
