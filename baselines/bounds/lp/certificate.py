"""The best feasible plan and the best upper bound that a solve has proved so far."""

import math
from functools import cached_property

import numpy as np

from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.plan import Plan
from baselines.bounds.lp.pool import AssortmentPool
from rental_env.support import Bools, Floats, Ints, deadlines

EXACT = 1e-9  # a relative gap this small is rounding error
_FEE_BITS = 36  # few enough to hide the rounding of a change of currency, and well within EXACT
_BATCH = 8192  # periods, for the oracle


def in_any_currency(shares: Floats, bits: int = _FEE_BITS) -> Floats:
    """Shares of the highest fee, without the last digits that a change of currency disturbs."""
    mantissa, exponent = np.frexp(shares)
    return np.ldexp(np.round(mantissa * 2**bits), exponent - bits)


class Certificate:
    """Neither side trusts the solver: plans are made feasible, and any prices give a bound.

    An LP may have many optima, and a last digit may decide which is found. So the solvers see
    `fees`, which are rounded shares of `fluid.unit` and the same in every currency. `prices`,
    `lower` and `upper` are in those terms. Times `worth`, no such fee is below the true one.
    """

    def __init__(self, fluid: FluidModel, target: float) -> None:
        self.fluid = fluid
        self.pool = AssortmentPool(fluid.instance, fluid.owner)
        self.target = max(target, 1e-12)
        m, horizon, _ = fluid.shape
        true_fees = fluid.fees * fluid.active[:, None]
        self.fees = in_any_currency(true_fees / fluid.unit)
        self.fees[self.fees < 0] *= 1 - 2.0 ** (3 - _FEE_BITS)  # so that no cost is overstated
        paid = self.fees > 0
        self.worth = float((true_fees[paid] / self.fees[paid]).max(initial=fluid.unit))
        nothing = np.zeros((m, horizon, 1))
        self.plan = Plan(fluid, self.pool, nothing.astype(np.int32), nothing)
        self.rentals: Floats = np.zeros(self.fees.shape)  # of the plan, at each fee
        self.prices: Floats = np.zeros((horizon, len(fluid.instance.capacity)))
        # Until the oracle has answered, all we know is that nobody pays more than their top fee.
        most = fluid.at_each_fee(fluid.demand) * self.fees.max(axis=2).clip(0)
        self.lower, self.upper = 0.0, math.fsum(most.flat)

    @property
    def gap(self) -> float:
        return max(1 - self.lower / self.upper, 0.0) if self.upper > 0 else 0.0

    @property
    def finished(self) -> bool:
        return self.gap <= self.target

    def try_plan(self, plan: Plan) -> None:
        plan, rentals = plan.within_capacity()
        revenue = math.fsum((rentals * self.fees).flat)
        if revenue > self.lower:
            self.plan, self.rentals, self.lower = plan, rentals, revenue

    def try_prices(self, prices: Floats, costs: Floats | None = None) -> tuple[Ints, Floats]:
        """The best assortment and its net value, for each type and period.

        Giving the `costs` at these prices saves time.
        """
        best = np.zeros(self.fluid.demand.shape, np.int32)
        values = self._best_values(prices, costs, best)
        upper = self._bound(prices, values)
        if upper < self.upper:
            self.prices = prices.copy()
            self.upper = upper
        return best, values

    def value_at(self, prices: Floats) -> float:
        """The bound at these prices."""
        return self._bound(prices, self._best_values(prices, None, None))

    def _bound(self, prices: Floats, values: Floats) -> float:
        """By weak duality, the best net values plus the price of all capacity bound the LP."""
        fluid = self.fluid
        by_type = (values * fluid.demand).sum(axis=1)
        by_resource = prices.sum(axis=0) * fluid.instance.capacity
        held = 0.0 if fluid.held is None else (prices * fluid.held).sum()
        return math.fsum([*by_type, *by_resource, -held])

    def _best_values(self, prices: Floats, costs: Floats | None, best: Ints | None) -> Floats:
        """(types, periods). Any `best` is filled with the numbers of the assortments."""
        fluid = self.fluid
        demand = fluid.instance.demand
        asked = fluid.active.any(axis=1)
        free = not prices.any()
        if not fluid.relocation:
            values = np.zeros(fluid.demand.shape)
            costs = fluid.costs(prices) if costs is None else costs
            for z in np.flatnonzero(asked).tolist():
                self._ask_oracle(z, costs[z], free, values, best)
            return values
        # Most of a city's types need no oracle, which would take too long on so many products.
        worth = fluid.relocation.worth(prices)
        chances = demand.attraction * fluid.active * self._sells_singly[:, None]
        fees = np.ascontiguousarray(self.fees[:, 0])
        products, values = fluid.relocation.best_singles(worth, fees, chances)
        if best is not None:
            best[:] = self.pool.add_singles(products)
        for z in np.flatnonzero(asked & ~self._sells_singly).tolist():
            own = fluid.relocation.costs(worth, np.zeros((1, *fluid.shape[1:])), z)
            self._ask_oracle(z, own[0], free, values, best)
        return values

    @cached_property
    def _sells_singly(self) -> Bools:
        return self.fluid.instance.demand.sells_singly(self.fluid.active)

    def _ask_oracle(
        self, z: int, costs: Floats, free: bool, values: Floats, best: Ints | None
    ) -> None:
        """For one type, whose `costs` are all 0 if capacity is `free`."""
        horizon = len(costs)
        fees = np.broadcast_to(self.fees[z], costs.shape)
        alike = free and self.fees.shape[1] == 1  # every period poses the same problem
        batch = horizon if alike else _BATCH
        for start in range(0, horizon, batch):
            if not free:  # even with no time at all, a quick oracle gives this first bound
                deadlines.check()
            periods = slice(start, start + batch)
            net = (fees[periods] - costs[periods])[: 1 if alike else None]
            owner = np.full(len(net), self.fluid.owner[z])
            offers, values[z, periods] = self.fluid.instance.demand.best_offers(owner, net)
            if best is not None:
                best[z, periods] = self.pool.add(z, offers)
