"""Chooses the shares of `relaxation`, which are its Lagrange multipliers.

1. Start from the LP: each copy gets what the LP's prices charge for its part of the rental, and
   some of the margin that is left.
2. Try the whole margin on one part at a time. That is Zhang and Adelman's (2009) bound.
3. The bound is convex in the shares, and its slope in one is that copy's chance of a sale. So move
   the fee from copies that sell more than the mean to those that sell less, with momentum. The
   steps grow while the bound falls, and else shrink. The lowest bound met is kept.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from baselines.bounds.lagrangian.by_night import by_night
from baselines.bounds.lagrangian.by_resource import by_resource
from baselines.bounds.lagrangian.by_station import by_station
from baselines.bounds.lagrangian.relaxation import AFFORDABLE, BUDGET, Relaxation
from baselines.bounds.lp import in_any_currency, shared_lp, usual_stride
from baselines.bounds.result import Bound
from baselines.common import NotApplicable, one_thread, require_empty_start, tracked
from rental_env.problem import DATED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Floats

_STEP = 0.4  # at first, in `Requests.scale`, for each unit of difference in the chance of a sale
_FASTER = 1.15  # after a step that lowered the bound
_SLOWER = 0.7  # after any other
_SHORTEST_STEP = 1e-3
_LONGEST_STEP = 100
_MOMENTUM = 0.8
_MOST_STEPS = 120
_UNASKED = 3e9  # the most work for a table, on a calendar or a fleet, whose planners are quick
_GRID = 2**30
_RELAXATIONS = {WALK_IN: by_resource, DATED: by_night, ONE_WAY: by_station}


@dataclass(frozen=True, eq=False)
class LagrangianSolution(Bound):
    """`value` is proven. No `gap` is, to the bound at the best multipliers."""

    relaxation: Relaxation = field(repr=False)
    shares: list[Floats] = field(repr=False)


def quick_lagrangian(instance: Instance) -> LagrangianSolution | None:
    """The bound, if it applies and takes seconds. Tables use it unasked."""
    if usual_stride(instance) > 1 and not instance.routes:
        return None
    try:
        work = relax(instance).work
    except NotApplicable:
        return None
    most = AFFORDABLE if instance.kind == WALK_IN else _UNASKED / (2 * _MOST_STEPS)
    return solve_lagrangian(instance) if work <= most else None


@functools.lru_cache(maxsize=1)
def relax(instance: Instance) -> Relaxation:
    require_empty_start(instance)
    if instance.kind not in _RELAXATIONS:
        raise NotApplicable(f"its dynamic programs do not cover {instance.kind}")
    return _RELAXATIONS[instance.kind](instance)


@functools.lru_cache(maxsize=1)
def solve_lagrangian(instance: Instance) -> LagrangianSolution:
    relaxation = relax(instance)
    lp = shared_lp(instance)
    unit = lp.plan.fluid.unit
    with one_thread():
        one_at_a_time = _one_at_a_time(relaxation)
        shares = relaxation.adding_up([part.charges for part in relaxation.parts])
        if relaxation.is_split:
            # A last digit would send the descent another way, so it starts alike in every currency.
            start = [np.round(own / unit * _GRID) / _GRID for own in shares]
            end = _descend(relaxation, start, unit)
            for own, first, last in zip(shares, start, end, strict=True):
                own += unit * (last - first)
        shares = relaxation.adding_up(shares)  # the steps' rounding may have drifted
        value = relaxation.bound(shares)
    return LagrangianSolution(min(value, one_at_a_time, lp.value), None, None, relaxation, shares)


def _charges_and(relaxation: Relaxation, margins: list[Floats]) -> list[Floats]:
    return [part.charges + own for part, own in zip(relaxation.parts, margins, strict=True)]


def _one_at_a_time(relaxation: Relaxation) -> float:
    """Step 2. The margin of a request that the part lacks goes to a copy with no stock."""
    margins = relaxation.margins()
    requests = relaxation.requests
    demand = relaxation.instance.demand
    surplus = np.zeros(len(requests.type))
    request, product = np.nonzero(requests.active)
    for q in np.unique(request):
        net = np.zeros((len(margins), requests.active.shape[1]))
        net[:, product[request == q]] = margins[:, request == q]
        _, values = demand.best_offers([requests.type[q]] * len(net), net)
        surplus[q] = requests.periods_a_stage * math.fsum(requests.arrival[:, q] * values)
    copies = relaxation.copied(margins)
    with_margins = relaxation.values(_charges_and(relaxation, copies))
    without = relaxation.values(_charges_and(relaxation, [0 * own for own in copies]))
    own_surplus = [math.fsum(surplus[np.unique(part.request)]) for part in relaxation.parts]
    whole = math.fsum([relaxation.constant, *without, *surplus])
    return whole + float((with_margins - without - own_surplus).min())


def _descend(relaxation: Relaxation, shares: list[Floats], unit: float) -> list[Floats]:
    """Step 3, in `unit`s. A move sums to 0 over a rental's copies, so the shares add up."""
    scale = relaxation.requests.scale / unit
    scales = [in_any_currency(scale[part.request, part.product]) for part in relaxation.parts]
    velocities = [np.zeros(own.shape) for own in shares]
    steps = min(int(BUDGET / (2 * relaxation.work)) + 1, _MOST_STEPS)
    best = shares
    lowest = last = np.inf
    step = _STEP
    for _ in tracked(range(steps), steps):
        value, sales = relaxation.value_and_sales(shares, unit)
        if value < lowest:
            best = shares
            lowest = value
        step = min(step * (_FASTER if value < last else _SLOWER), _LONGEST_STEP)
        last = value
        if step < _SHORTEST_STEP:
            break
        weighted = [own * weight for own, weight in zip(sales, relaxation.weights, strict=True)]
        means = relaxation.shared_out(relaxation.total(weighted))
        moved = []
        for k, own in enumerate(shares):
            velocities[k] = _MOMENTUM * velocities[k] + weighted[k] - means[k]
            moved.append(own - step * scales[k] * velocities[k])
        shares = moved
    return best
