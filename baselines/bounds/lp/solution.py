"""A solution of the expected LP, as users and as policies read it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from baselines.bounds.lp.blocks import shared_out, spread, summed
from baselines.bounds.lp.coarse_proof import by_period
from baselines.bounds.lp.fluid import FluidModel, stay_type, usual_fluid
from baselines.bounds.lp.plan import Plan
from baselines.bounds.lp.pool import least_kept
from baselines.bounds.result import Bound
from rental_env.support import Floats, frozen, limits


@dataclass(frozen=True, eq=False)
class Outline:
    """A plan's expected rentals and the prices, on the clock of `fluid`."""

    fluid: FluidModel
    sales: Floats
    prices: Floats

    @cached_property
    def costs(self) -> Floats:
        return frozen(self.fluid.costs(self.prices), np.float64)

    @staticmethod
    def on(fluid: FluidModel, stride: int, sales: Floats, prices: Floats) -> "Outline":
        """From sales and prices by blocks of `stride` periods."""
        if stride <= fluid.stride:
            ratio = fluid.stride // stride
            return Outline(
                fluid, frozen(summed(sales, ratio, 1), np.float64), summed(prices, ratio)
            )
        ratio = stride // fluid.stride
        sales = frozen(shared_out(sales, fluid.demand, ratio), np.float64)
        return Outline(fluid, sales, spread(prices, ratio, fluid.shape[1]))


@dataclass(frozen=True, eq=False)
class LPSolution(Bound):
    """The expected LP's bound, a plan that nearly reaches it, and the prices that prove it.

    Attributes:
        value: A proven upper bound on every policy's expected revenue.
        revenue: What the plan earns in the LP. It is feasible in every period.
        gap: 1 - revenue / value.
    """

    gap: float
    revenue: float
    plan: Plan = field(repr=False)
    block_prices: Floats = field(repr=False)  # on the plan's clock

    def assortments(
        self, period: int, customer: int, nights: int | None = None
    ) -> dict[tuple[int, ...], float]:
        """The chance of each set of product indices being offered to this type in this period.

        Args:
            period: From 0. With advance booking, that of the check-in. With a calendar, the
                check-in day.
            customer: The type's index.
            nights: Of the stay, if there is a calendar.

        Raises:
            ValueError: One is out of range.
        """
        instance = self.plan.fluid.instance
        horizon = self.plan.fluid.horizon
        if not (0 <= period < horizon and 0 <= customer < len(instance.types)):
            raise ValueError(
                f"period must be below {horizon} and customer below {len(instance.types)}"
                f" (got {period} and {customer})"
            )
        if stays := instance.stays:
            if nights not in range(1, stays.longest_stay + 1):
                raise ValueError(f"nights must be from 1 to {stays.longest_stay} (got {nights})")
            customer = stay_type(instance, customer, nights)
        elif nights is not None:
            raise ValueError("nights: it needs an instance with a calendar")
        chances: dict[tuple[int, ...], float] = {}
        block = period // self.plan.fluid.stride
        cell = self.plan.support[customer, block], self.plan.weights[customer, block]
        for k, weight in zip(*cell, strict=True):
            if k and weight > 0:
                pool = self.plan.pool.entries
                offer = tuple(pool.product[pool.start[k] : pool.start[k + 1]].tolist())
                if self._kept is not None:
                    weight *= least_kept(pool, k, self._kept[period])
                chances[offer] = chances.get(offer, 0.0) + float(weight)
        left = 1 - sum(chances.values())
        return chances | ({(): left} if left > 1e-12 else {})

    @cached_property
    def _kept(self) -> Floats | None:
        """On one-way trips, a plan by block is thinned in each period as it is followed."""
        fluid = self.plan.fluid
        if not fluid.relocation or fluid.stride == 1:
            return None
        return self.plan.followed(FluidModel(fluid.instance)).kept

    def _by_period(self) -> FluidModel:
        fine = FluidModel(self.plan.fluid.instance)
        limits.check_size("horizon times types times products", math.prod(fine.shape))
        return fine

    @cached_property
    def prices(self) -> Floats:
        """(horizon, resources): the duals of the capacity rows.

        With a calendar, a row for each night that a stay can cover.
        """
        fluid, stays = self.plan.fluid, self.plan.fluid.instance.stays
        prices = spread(self.block_prices, fluid.stride, fluid.horizon)
        later = stays.all_nights - stays.days if stays else 0
        return _closing_the_empty(fluid, np.pad(prices, [(0, later), (0, 0)]))

    @cached_property
    def sales(self) -> Floats:
        """(types, horizon, products): the expected rentals that start in each period.

        With a calendar, (types, nights of the stay less 1, check-in days, products).
        """
        if self.plan.fluid.stride == 1:
            return self._by_stay(self.as_solved.sales)
        return frozen(by_period(self.plan, self._by_period()), np.float64)

    @cached_property
    def costs(self) -> Floats:
        """In the shape of `sales`: the price of the capacity that a rental expects to use."""
        if self.plan.fluid.stride == 1:
            return self._by_stay(self.as_solved.costs)
        return frozen(self._by_period().costs(self.prices), np.float64)

    def _by_stay(self, values: Floats) -> Floats:
        stays = self.plan.fluid.instance.stays
        return values.reshape(*stays.nights.shape, *values.shape[1:]) if stays else values

    @cached_property
    def as_solved(self) -> Outline:
        prices = _closing_the_empty(self.plan.fluid, self.block_prices)
        return Outline(self.plan.fluid, frozen(self.plan.sales(), np.float64), prices)

    @cached_property
    def outline(self) -> Outline:
        """On the clock that policies plan by, which may be coarser than the proof needed."""
        solved = self.as_solved
        fluid = usual_fluid(self.plan.fluid.instance)
        if fluid.stride == solved.fluid.stride:
            return solved
        return Outline.on(fluid, solved.fluid.stride, solved.sales, solved.prices)


def _closing_the_empty(fluid: FluidModel, prices: Floats) -> Floats:
    """The solvers ignore resources with no units. These prices keep them out at no cost."""
    instance = fluid.instance
    top_fees = (fluid.fees.max(axis=(0, 1))[:, None] * (instance.usage.matrix > 0)).max(axis=0)
    if instance.routes:  # or else a trip to a dearer station would seem to pay
        top_fees[:] = top_fees.max()
    return frozen(np.where(instance.most_on_hand > 0, prices, top_fees.clip(0)), np.float64)
