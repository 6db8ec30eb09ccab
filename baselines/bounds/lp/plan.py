"""A solution of the expected LP: for each type and period, a few weighted assortments."""

import numpy as np

from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.pool import AssortmentPool, Entries, add_sales
from baselines.bounds.lp.thinning import Followed, follow_trips, thin
from rental_env.support import Floats, Ints, compiled, read_only

_ROUNDING = 1e-10  # units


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
        _sales(self.fluid.demand, self.pool.entries, *cells, sales)
        return sales

    def within_capacity(self, reserve: Floats | None = None) -> tuple["Plan", Floats]:
        """This plan, thinned to be feasible in every period, and its rentals at each fee.

        `reserve` is (periods, resources), and is kept free. One-way trips take none.
        """
        fluid = self.fluid
        if fluid.relocation:
            _, rentals, weights = self.followed(fluid)
        else:
            weights = self.weights.copy()
            if fluid.held is not None and fluid.instance.calendar:
                weights *= self._shares_that_fit_later()
            sales = thin(fluid, self.pool.entries, self.support, weights, reserve)
            rentals = fluid.at_each_fee(sales)
        return Plan(fluid, self.pool, self.support.copy(), weights), rentals

    def followed(self, fine: FluidModel, sales: Floats | None = None) -> Followed:
        """On one-way trips: this plan, thinned in each period of a clock that may be finer."""
        periods = self.fluid.stride // fine.stride
        return follow_trips(fine, periods, self.pool.entries, self.support, self.weights, sales)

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


@compiled
def _sales(demand: Floats, pool: Entries, support: Ints, weights: Floats, sales: Floats) -> None:
    for z in range(demand.shape[0]):
        for t in range(demand.shape[1]):
            add_sales(pool, demand[z, t], support[z, t], weights[z, t], sales[z, t])
