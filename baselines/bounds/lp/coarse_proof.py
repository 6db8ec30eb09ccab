"""Proves, for the instance as given, what was found on a coarser clock.

Prices bound the LP however they were found, so they are spread over the periods and valued there.
The plan is followed in every period of its block, and thinned where that would exceed a capacity.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.bounds.lp.blocks import shared_out, spread
from baselines.bounds.lp.certificate import Certificate
from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.plan import Plan
from rental_env.support import Floats

_THINNINGS = 3  # by block, before whatever excess is left is scaled away
_SLIGHT = 1e-4  # an excess, as a share of the capacity, that is not worth another


class Proof(NamedTuple):
    """In a certificate's terms. `plan` and `prices` are on the coarse clock."""

    plan: Plan
    rentals: Floats
    prices: Floats
    upper: float


def prove(coarse: Certificate) -> Proof:
    fluid = coarse.fluid
    if fluid.stride == 1:
        return Proof(coarse.plan, coarse.rentals, coarse.prices, coarse.upper)
    fine = FluidModel(fluid.instance)
    prices = spread(coarse.prices, fluid.stride, fluid.instance.horizon)
    upper = coarse.upper  # with no prices, the clock makes no difference
    if prices.any():
        upper = Certificate(fine, math.inf).value_at(prices)
    if fluid.relocation:
        # Thinning one station's trips starves others, so only thinning by period will do.
        return Proof(coarse.plan, coarse.plan.followed(fine).rentals, coarse.prices, upper)
    del prices
    plan = _feasible(coarse.plan, fine)
    return Proof(plan, fluid.at_each_fee(plan.sales()), coarse.prices, upper)


def by_period(plan: Plan, fine: FluidModel) -> Floats:
    """(types, horizon, products): the expected rentals of a plan that is by block."""
    if not fine.relocation:
        return shared_out(plan.sales(), fine.demand, plan.fluid.stride)
    sales = np.zeros(fine.shape)
    plan.followed(fine, sales)
    return sales


def _feasible(plan: Plan, fine: FluidModel) -> Plan:
    fluid, capacity = plan.fluid, np.maximum(fine.instance.capacity, 1)
    blocks = np.arange(0, fine.shape[1], fluid.stride)
    reserve = np.zeros((1, 1))
    for number in range(_THINNINGS + 1):
        peaks = np.maximum.reduceat(fine.occupancy(by_period(plan, fine)), blocks)
        excess = (peaks / capacity).max(axis=0)
        if excess.max() < 1 + _SLIGHT or number == _THINNINGS:
            break
        # A peak within a block comes of the rentals in it and of what the one before left out.
        over = np.maximum(peaks - capacity, 0)
        over[:-1] = np.maximum(over[:-1], over[1:])
        needed = (capacity - fluid.occupancy(plan.sales()) + over) * (over > 0)
        reserve = np.maximum(reserve, needed)
        plan, _ = plan.within_capacity(reserve)
    by_product = fluid.usage.scarcest(1 / np.where(excess > 1 + 1e-12, excess, 1))
    factors = np.where(plan.pool.chances > 0, by_product, 1).min(axis=1)
    return Plan(fluid, plan.pool, plan.support, plan.weights * factors[plan.support])
