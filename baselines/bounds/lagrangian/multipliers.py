"""Chooses the shares of `relaxation`, which are its Lagrange multipliers.

1. Start from the LP: each copy gets its resource's LP cost of the rental, and an equal part of the
   margin that is left. The bound is then at most the LP's, whose prices bound each DP.
2. Try the whole margin on one resource at a time. That is Zhang and Adelman's (2009) bound.
3. The bound is convex in the shares, and its slope in one is that copy's chance of a sale. So move
   the fee from copies that sell more than the mean to those that sell less, in falling steps with
   momentum. The lowest bound met is kept.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from baselines.bounds.lagrangian.passes import Passes
from baselines.bounds.lagrangian.relaxation import Relaxation
from baselines.bounds.lp import FluidModel, LPSolution, in_any_currency, shared_lp, usual_stride
from baselines.bounds.result import Bound
from baselines.common import NotApplicable, one_thread, reporter
from rental_env.problem import RESOURCE, Instance
from rental_env.support import Floats, Ints, portable

_STEP = 0.1  # at first, as a share of the fee, for each unit of difference in the chance of a sale
_MOMENTUM = 0.9
_PATIENCE = 20  # steps that gain less than _PROGRESS, after which the step is halved
_PROGRESS = 2e-5
_HALVINGS = 5
_BUDGET = 1e10  # in the units of `_work`: about ten seconds
_FEWEST_PASSES = 20  # that the budget must allow, for a bound that nobody asked for
_CALLS_A_COPY = 6  # of the oracle in one period, typically
_GRID = 2**30


@dataclass(frozen=True, eq=False)
class LagrangianSolution(Bound):
    """`value` is proven. No `gap` is, to the bound at the best multipliers."""

    relaxation: Relaxation = field(repr=False)
    values: Floats = field(repr=False)  # (horizon + 1, states)


def quick_lagrangian(instance: Instance) -> LagrangianSolution | None:
    """The bound, if it applies and takes seconds. Tables use it unasked."""
    if usual_stride(instance) > 1:
        return None
    try:
        work = _work(_relaxed(instance), _CALLS_A_COPY * len(_relaxed(instance).packed.copy_type))
    except NotApplicable:
        return None
    return solve_lagrangian(instance) if work * _FEWEST_PASSES <= _BUDGET else None


_relaxed = functools.lru_cache(maxsize=1)(Relaxation)


@functools.lru_cache(maxsize=1)
def solve_lagrangian(instance: Instance) -> LagrangianSolution:
    relaxation, lp = _relaxed(instance), shared_lp(instance)
    passes, unit = Passes(relaxation), lp.plan.fluid.unit
    costs, margins, copies = _lp_split(relaxation, lp)
    capacity_prices = lp.prices.sum(axis=0) * instance.capacity
    priced = math.fsum(np.delete(capacity_prices, relaxation.resources))
    with one_thread():
        one_at_a_time = _one_at_a_time(relaxation, passes, lp, costs + margins)
        shares = costs + margins / copies
        # A last digit would send the descent another way, so it starts alike in every currency.
        start = np.round(shares / unit * _GRID) / _GRID
        shares += unit * (_descend(relaxation, passes, start, unit) - start)
        value = priced + math.fsum(passes.solve(shares))
    bound = min(value, one_at_a_time, lp.value)
    return LagrangianSolution(bound, None, None, relaxation, passes.values)


def _lp_split(relaxation: Relaxation, lp: LPSolution) -> tuple[Floats, Floats, Ints]:
    """For each entry: its resource's LP cost and the rental's margin by period, and its copies."""
    instance, packed = relaxation.instance, relaxation.packed
    z, i, uses = relaxation.type, packed.product, instance.usage.uses
    resource = np.append(relaxation.resources, -1)[packed.copy_resource[relaxation.copy]]
    own = uses[i, :, RESOURCE] == resource[:, None]
    costs = np.einsum(
        "etk,ek->te", FluidModel(instance).costs_by_use(lp.prices)[z, :, i], own * 1.0
    )
    margins = instance.fees[z, i] - lp.costs[z, :, i].T
    return (
        np.ascontiguousarray(costs),
        np.ascontiguousarray(margins),
        np.bincount(packed.copy_type)[z],
    )


def _one_at_a_time(relaxation: Relaxation, passes: Passes, lp: LPSolution, shares: Floats) -> float:
    """Step 2. The LP's bound has a part that each resource's DP replaces with less."""
    instance, served = relaxation.instance, relaxation.packed.copy_type
    net = (instance.fees[:, None] - lp.costs) * instance.active[:, None]
    horizon, surplus = instance.horizon, np.zeros(len(instance.types))
    for z in np.unique(served):
        _, values = instance.demand.best_offers([z] * horizon, net[z])
        surplus[z] = portable.dot(instance.arrival[:, z], values)
    capacity_prices = lp.prices.sum(axis=0) * instance.capacity
    whole = capacity_prices.sum() + surplus.sum()
    values = passes.solve(shares)
    parts = np.bincount(relaxation.packed.copy_resource, surplus[served], len(values))[:-1]
    return float(
        whole - (parts + capacity_prices[relaxation.resources] - values[:-1]).max(initial=0)
    )


def _descend(relaxation: Relaxation, passes: Passes, shares: Floats, unit: float) -> Floats:
    """Step 3, in `unit`s. A move sums to 0 over a rental's copies, so the shares add up."""
    instance, packed = relaxation.instance, relaxation.packed
    _, rental, copies = np.unique(
        relaxation.type * len(instance.products) + packed.product,
        return_inverse=True,
        return_counts=True,
    )
    if copies.max(initial=1) == 1:
        return shares
    members = sparse.csr_array((np.ones(len(rental)), (np.arange(len(rental)), rental)))
    fees = in_any_currency(instance.fees[relaxation.type, packed.product] / unit)
    best, lowest, velocity = shares, np.inf, np.zeros(shares.shape)
    step, mark, idle, spent = _STEP, np.inf, 0, 0.0
    while True:
        value = passes.solve(shares).sum()
        if value < lowest:
            best, lowest = shares, value
        mark, idle = (value, 0) if value < mark * (1 - _PROGRESS) else (mark, idle + 1)
        if idle == _PATIENCE:
            step, idle = step / 2, 0
        spent += 2 * _work(relaxation, passes.oracle_calls / instance.horizon)
        reporter()(spent / _BUDGET)
        if step < _STEP / 2**_HALVINGS or spent > _BUDGET:
            return best
        sales = passes.sales(shares)
        velocity = _MOMENTUM * velocity + sales - (sales @ members / copies)[:, rental]
        shares = np.ascontiguousarray(shares - step * fees * velocity)


def _work(relaxation: Relaxation, oracle_calls: float) -> float:
    """About the nanoseconds of one pass with so many calls a period. A count repeats."""
    instance, packed = relaxation.instance, relaxation.packed
    states = np.diff(packed.first)[packed.copy_resource] @ (np.diff(packed.copy_start) + 4)
    rest = states + 1.5 * len(packed.ageing_chance) + 10 * len(packed.product)
    return float(instance.horizon * (oracle_calls * instance.oracle_cost + rest))
