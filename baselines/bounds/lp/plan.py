"""A solution of the expected LP: for each type and period, a few weighted assortments."""

from typing import NamedTuple

import numpy as np

from baselines.bounds.lp.convolution import Taps, advance
from baselines.bounds.lp.fluid import FluidModel
from rental_env.problem import AMOUNT, RESOURCE
from rental_env.support import (
    POLL_WORK,
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    index,
    poll,
    read_only,
)

_ROUNDING = 1e-10  # units


class AssortmentPool:
    """The assortments met so far, each with its probabilities for one type. 0 is the empty one."""

    def __init__(self, fluid: FluidModel) -> None:
        self._demand, self._owner = fluid.instance.demand, fluid.owner
        self._numbers: dict[tuple[int, bytes], int] = {}
        self.offers: Bools = np.zeros((1, fluid.shape[2]), dtype=bool)
        self.chances: Floats = np.zeros((1, fluid.shape[2]))

    def add(self, z: int, offers: Bools) -> Ints:
        """The number of each offer to type `z`."""
        # Neighbouring periods mostly agree, so look up each run once.
        starts_run = np.append(True, (offers[1:] != offers[:-1]).any(axis=1))
        z, numbers = int(self._owner[z]), list[int]()
        new: list[Bools] = []
        for offer in offers[starts_run]:
            key = (z, offer.tobytes())
            if key not in self._numbers:
                self._numbers[key] = len(self.offers) + len(new) if offer.any() else 0
                if offer.any():
                    new.append(offer)
            numbers.append(self._numbers[key])
        if new:
            self.offers = np.vstack([self.offers, new])
            self.chances = np.vstack(
                [self.chances, self._demand.probabilities([z] * len(new), new)]
            )
        return np.array(numbers, dtype=np.int32)[np.cumsum(starts_run) - 1]


class Plan:
    """`support` and `weights` are (types, horizon, slots). Weight left over offers nothing."""

    def __init__(
        self, fluid: FluidModel, pool: AssortmentPool, support: Ints, weights: Floats
    ) -> None:
        self.fluid = fluid
        self.pool = pool
        self.support = support
        self.weights = weights

    def sales(self) -> Floats:
        """(types, horizon, products): the expected rentals."""
        sales = np.zeros(self.fluid.shape)
        cells = read_only(self.support), read_only(self.weights)
        _sales(self.fluid.demand, self.pool.chances, *cells, sales)
        return sales

    def within_capacity(self, reserve: Floats | None = None) -> tuple["Plan", Floats]:
        """This plan, thinned to be feasible in every period, and its rentals at each fee.

        `reserve` is (periods, resources), and is kept free.
        """
        fluid, weights = self.fluid, self.weights.copy()
        sales, (m, _, n) = np.zeros(fluid.shape), fluid.shape
        room = fluid.instance.capacity.astype(float)
        reserve = np.zeros((1, len(room))) if reserve is None else np.ascontiguousarray(reserve)
        if fluid.held is not None:
            reserve = reserve + fluid.held
            if fluid.instance.calendar:
                weights *= self._shares_that_fit_later()
        plan = (fluid.demand, self.pool.chances, self.support, weights)
        scratch = np.zeros((m, n)), np.empty(len(room)), np.empty(n)
        _thin(fluid.taps, fluid.usage.uses, _moves(fluid), *plan, sales, room, reserve, *scratch)
        return Plan(fluid, self.pool, self.support.copy(), weights), fluid.at_each_fee(sales)

    def _shares_that_fit_later(self) -> Floats:
        """In the shape of `weights`. Bookings that are held may fill a stay's later nights."""
        fluid = self.fluid
        stays = fluid.instance.stays
        assert stays and fluid.held is not None
        room = fluid.instance.capacity - fluid.held
        new = fluid.occupancy(self.sales()) - fluid.held
        fits = np.where(new > room + _ROUNDING, room / new.clip(_ROUNDING), 1.0)
        by_night = np.pad(fluid.usage.scarcest(fits), [(0, stays.longest_stay), (0, 0)], "maximum")
        later = [by_night[age : age + stays.days] for age in range(stays.longest_stay)]
        by_stay = np.minimum.accumulate(later)
        shares = np.ones(self.weights.shape)
        z, t, slot = np.nonzero(self.weights)
        sells = self.pool.chances[self.support[z, t, slot]] > 0
        shares[z, t, slot] = np.where(sells, by_stay[z % stays.longest_stay, t], 1).min(axis=1)
        return shares


class _Moves(NamedTuple):
    """The entries of `Relocation.flows`."""

    type: Ints
    product: Ints
    resource: Ints
    units: Floats


def _moves(fluid: FluidModel) -> _Moves | None:
    if not fluid.relocation:
        return None
    z, i = fluid.relocation.pairs
    flows = fluid.relocation.flows.tocoo()
    return _Moves(z[flows.row], i[flows.row], flows.col.astype(np.int64), flows.data)


@compiled_inline
def cell_sales(
    demand: Floats, chances: Floats, support: Ints, weights: Floats, sales: Floats, z: int, t: int
) -> None:
    for i in range(sales.shape[2]):
        sales[z, t, i] = 0.0
    for slot in range(support.shape[2]):
        mass = demand[z, t] * weights[z, t, slot]
        k = index(support[z, t, slot])
        if mass > 0:
            for i in range(sales.shape[2]):
                sales[z, t, i] += mass * chances[k, i]


@compiled
def _sales(demand: Floats, chances: Floats, support: Ints, weights: Floats, sales: Floats) -> None:
    for z in range(demand.shape[0]):
        for t in range(demand.shape[1]):
            cell_sales(demand, chances, support, weights, sales, z, t)


@compiled
def _thin(
    taps: Taps,
    uses: Ints,
    moves: _Moves | None,
    demand: Floats,
    chances: Floats,
    support: Ints,
    weights: Floats,
    sales: Floats,
    room: Floats,
    reserve: Floats,
    back: Floats,
    wanted: Floats,
    kept: Floats,
) -> None:
    """Occupancy only falls between rentals, so it is enough to make room period by period."""
    types, horizon, products = sales.shape
    between_polls = POLL_WORK // (types * products + len(taps.lag)) + 1
    for t in range(horizon):
        if (t + 1) % between_polls == 0:
            poll()
        advance(taps, sales, t, -1, back)
        for z in range(types):
            cell_sales(demand, chances, support, weights, sales, z, t)
        for r in range(len(room)):
            wanted[r] = 0.0
        for z in range(types):
            _add_load(uses, back[z], 1.0, room)
            _add_load(uses, sales[z, t], 1.0, wanted)
        if moves is not None:
            for k in range(len(moves.units)):
                room[moves.resource[k]] += moves.units[k] * back[moves.type[k], moves.product[k]]
        for i in range(products):
            kept[i] = 1.0
            for k in range(uses.shape[1]):
                r = uses[i, k, RESOURCE]
                free = max(room[r] - reserve[min(t, len(reserve) - 1), r], 0.0)
                if uses[i, k, AMOUNT] and wanted[r] > free + 1e-13:
                    kept[i] = min(kept[i], free / wanted[r])
        for z in range(types):
            for slot in range(support.shape[2]):
                if weights[z, t, slot] > 0:
                    factor = 1.0
                    for i in range(products):
                        if chances[support[z, t, slot], i] > 0:
                            factor = min(factor, kept[i])
                    weights[z, t, slot] *= factor
            cell_sales(demand, chances, support, weights, sales, z, t)
            _add_load(uses, sales[z, t], -1.0, room)


@compiled_inline
def _add_load(uses: Ints, rentals: Floats, sign: float, units: Floats) -> None:
    for i in range(len(rentals)):
        for k in range(uses.shape[1]):
            units[index(uses[i, k, RESOURCE])] += sign * uses[i, k, AMOUNT] * rentals[i]
