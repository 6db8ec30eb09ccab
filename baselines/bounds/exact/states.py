"""Every set of open rentals that a small instance can reach.

Rentals return independently, so a joint state is one local state on each of several axes. Each
resource has an axis. A rental that takes several resources and brings them back together goes on
an axis of that bundle's own. One that never returns goes on each of its resources' axes. Joint
states that would exceed a capacity are numbered too, but nothing leads to them.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from baselines.bounds.exact.local_space import LocalSpace, terms_of
from baselines.bounds.exact.rental_kinds import Kinds, hazards, too_large
from baselines.common import NotApplicable, require_empty_start, require_memory
from rental_env.engine import View
from rental_env.problem import WALK_IN, Instance
from rental_env.support import Bools, Floats, Ints

MOST_STATES = 200_000_000  # joint states times periods times types
_MOST_MOVES = 400_000  # between one axis's local states

_Move = tuple[tuple[int, int], ...]  # pairs of an axis and the column that a rental takes there


class _Axis(NamedTuple):
    unit: Ints  # (resources,): what one unit on this axis is made of
    amounts: Ints  # (types, products): how many units of it each rental takes


def _axes(instance: Instance) -> Iterator[_Axis]:
    matrix = instance.usage.matrix
    bundled = instance.active & (np.count_nonzero(matrix, axis=1) > 1)
    for duration in np.unique(instance.duration_index[bundled]).tolist():
        if not hazards(instance, duration).any():
            bundled &= instance.duration_index != duration
    for r in np.flatnonzero(instance.usage.touched((instance.active & ~bundled).any(axis=0))):
        yield _Axis(np.arange(matrix.shape[1]) == r, (instance.active & ~bundled) * matrix[:, r])
    for unit in np.unique(matrix[bundled.any(axis=0)], axis=0):
        yield _Axis(unit, bundled * (matrix == unit).all(axis=1) * 1)


class StateSpace:
    """Joint states are numbered as the entries of an array with those axes."""

    def __init__(self, instance: Instance, limit: int = MOST_STATES) -> None:
        if instance.kind != WALK_IN:
            raise NotApplicable(f"the exact dynamic program does not cover {instance.kind}")
        require_empty_start(instance)
        self._instance, self._axes = instance, list[_Axis]()
        kinds = []
        states = instance.horizon * max(int(instance.active.any(axis=1).sum()), 1)
        for axis in _axes(instance):
            capacity = (instance.capacity[axis.unit > 0] // axis.unit[axis.unit > 0]).min()
            kinds.append(Kinds(instance, int(capacity), terms_of(instance, axis.amounts).values()))
            states *= kinds[-1].count(1, limit)
            if states > limit:
                raise too_large("states", limit)
            if kinds[-1].count(2, _MOST_MOVES) > _MOST_MOVES:
                raise too_large("transitions for one resource", _MOST_MOVES)
            self._axes.append(axis)
        self._spaces = [LocalSpace(kind) for kind in kinds]
        sizes = [space.size for space in self._spaces]
        self.size = math.prod(sizes)
        self._strides = [math.prod(sizes[a + 1 :]) for a in range(len(sizes))]
        require_memory(
            "the exact dynamic program", 24 * self.size * max(instance.usage.matrix.shape)
        )
        self.in_stock: Bools = instance.usage.sellable(self._stock()) >= 1  # (states, products)
        self._matrices = [
            [space.ageing[outcomes.clip(0)] for outcomes in space.outcome] for space in self._spaces
        ]
        self._rentals = self._by_move()

    def _stock(self) -> Ints:
        stock = np.tile(self._instance.capacity, (self.size, 1))
        for axis, space, stride in zip(self._axes, self._spaces, self._strides, strict=True):
            out = space.out[np.arange(self.size) // stride % space.size]
            stock[:, axis.unit > 0] -= np.outer(out, axis.unit[axis.unit > 0])
        return stock

    def _by_move(self) -> dict[_Move, list[tuple[int, int]]]:
        """The types and products whose rentals change the state in the same way."""
        moves: dict[tuple[int, int], _Move] = {}
        for a, (axis, space) in enumerate(zip(self._axes, self._spaces, strict=True)):
            for rental, terms in terms_of(self._instance, axis.amounts).items():
                moves[rental] = (*moves.get(rental, ()), (a, space.column[terms]))
        rentals: dict[_Move, list[tuple[int, int]]] = {}
        for rental, move in moves.items():
            rentals.setdefault(move, []).append(rental)
        return rentals

    def locate(self, view: View) -> Ints:
        states = np.zeros(len(view.period), dtype=np.int64)
        for axis, space, stride in zip(self._axes, self._spaces, self._strides, strict=True):
            states += stride * space.locate(self._instance, view, axis.amounts)
        return states

    def _expect(self, values: Floats, columns: Iterable[tuple[int, int]]) -> Floats:
        """Average next period's values along these axes, after the rental of each column."""
        for a, column in columns:
            space = self._spaces[a]
            if column or any(space.kinds.hazard):
                cube = values.reshape(-1, space.size, self._strides[a]).swapaxes(0, 1)
                moved = self._matrices[a][column] @ cube.reshape(space.size, -1)
                values = moved.reshape(cube.shape).swapaxes(0, 1).reshape(values.shape)
        return values

    def look_back(self, values: Floats, types: Ints) -> tuple[Floats, Floats]:
        """The value if nothing is rented now, and what renting each product would take from it.

        `values` has next period's, in one row for each of `types` or in one for them all. The
        results have its shape, and (types, states, products).
        """
        every = range(len(self._spaces))
        idle = self._expect(values, ((a, 0) for a in every))
        costs = np.zeros((len(types), *self.in_stock.shape))
        elsewhere: dict[tuple[int, ...], Floats] = {}
        for move, rentals in self._rentals.items():
            axes = tuple(a for a, _ in move)
            rows = np.isin(types, [z for z, _ in rentals])
            if not rows.any():
                continue
            if axes not in elsewhere:
                elsewhere = {axes: self._expect(values, ((a, 0) for a in every if a not in axes))}
            own = rows if len(values) > 1 else slice(None)
            cost = idle[own] - self._expect(elsewhere[axes][own], move)
            for z, i in rentals:
                costs[types == z, :, i] = cost[types[rows] == z] if len(values) > 1 else cost
        return idle, costs
