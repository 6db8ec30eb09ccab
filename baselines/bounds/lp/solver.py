"""Solves the paper's Bayesian expected LP: which clock, which method, and how far."""

import itertools
import logging
import math
import time
from collections import OrderedDict
from dataclasses import replace

from baselines.bounds.lp import first_order, simplex
from baselines.bounds.lp.blocks import lp_stride, usual_stride
from baselines.bounds.lp.certificate import EXACT, Certificate
from baselines.bounds.lp.coarse_proof import prove
from baselines.bounds.lp.fluid import FluidModel, usual_fluid
from baselines.bounds.lp.held import cost_of_the_excess, held_fees, may_walk, worth_of_walking
from baselines.bounds.lp.solution import LPSolution, Outline
from baselines.common import NotApplicable, one_thread, planner_uses, reporter, require_memory
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.support import Amount, Floats, Probability, checked, deadlines, limits

# How far a solve goes by default. Every budget is a count, so that the answer repeats.
_LARGE = 300_000  # periods times types times products, beyond which exact takes more than seconds
_GAP_IF_LARGE = 0.005
_HUGE = 1_000_000_000  # the same, which only a large city reaches
_GAP_IF_HUGE = 0.01
_GAP_IF_HARD = 0.001
_ROUNDS_BEFORE_SIMPLEX = 60  # by when the first-order method has found most binding rows
_EASY_ROWS = 1_800  # binding ones, for which simplex takes seconds
_MOST_ROWS = 8_000  # binding ones, for which it takes minutes
_ASKS_FOR_EXACT = 1e-4  # a gap that the first-order method alone seldom reaches
_PATIENT_ROUNDS = 300  # before settling for the wider gap
_MOST_ROUNDS = 2_000  # before settling for any gap
_OF_THE_GAP = 0.4  # on a coarse clock, which leaves the rest to the proof by period
_REFINEMENT = 4
_STALLED = 0.9  # of the gap, that a hundred rounds leave
_ROUGH_ROUNDS = 5
_ROUGH_BLOCKS = 32
_REMEMBERED = 4  # solutions
_TOO_BIG_TO_KEEP = 5_000_000  # periods x types x products


_solved: OrderedDict[tuple[Instance, float | None], LPSolution] = OrderedDict()


@checked
def expected_lp(
    instance: InstanceLike,
    gap: Probability | None = None,
    time_limit: Amount | None = None,
) -> LPSolution:
    """Solve the expected LP, in which capacity has to hold only on average.

    Args:
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        gap: The relative gap to reach. By default small problems are solved exactly, and hard or
            large ones to 0.5% or better.
        time_limit: Seconds, after which the best proven answer so far is returned.

    Returns:
        The bound as `value`, with its true `gap`, the plan and the prices.

    Raises:
        NotApplicable: The instance has forecast error, or is a replay.
        ValueError: The instance or an argument is not valid, or the LP would be too large.
    """
    instance = load_instance(instance)
    if instance.forecast_error:
        raise NotApplicable(
            f"{instance.name!r} is a forecast, whose own LP is no bound. `bound` gives the mean LP"
            " of its truths, and `instance.replace(forecast_error=None)` takes it at its word"
        )
    if instance.replay:
        raise NotApplicable(
            f"{instance.name!r} is a replay, and its model's LP does not bound the rows. `bound`"
            " gives the hindsight LP, and `instance.without_rows` is the model"
        )
    return shared_lp(instance, gap, time_limit)


def shared_lp(
    instance: Instance, gap: float | None = None, time_limit: float | None = None
) -> LPSolution:
    """The last few solutions are remembered, so the policies on one instance share a solve."""
    planner_uses.note()
    key = (instance, gap)
    if key in _solved:
        _solved.move_to_end(key)
        return _solved[key]
    _make_room()
    solution = solve(instance, gap, math.inf if time_limit is None else time_limit)
    if time_limit is None:
        _solved[key] = solution
    return solution


def adopt_lp(solution: LPSolution) -> None:
    """Let `shared_lp` give what it found in another process."""
    _solved[solution.plan.fluid.instance, None] = solution


def solve(
    instance: Instance, gap: float | None, seconds: float = math.inf, stride: int | None = None
) -> LPSolution:
    """`shared_lp` with no memory. From `stride` on, it refines the clock to prove the gap."""
    horizon, m, n = lp_size(instance)
    if instance.routes:
        _check_size_of_fleet(instance)
        if not stride and (gap == 0 or (gap is None and horizon * m * n <= _LARGE)):
            stride = 1  # its usual clock is coarse however short the horizon
    else:
        limits.check_size("for the LP, horizon times types times products", horizon * m * max(n, 6))
    require_memory("the LP", _bytes(instance, stride or usual_stride(instance)))
    fluid = FluidModel(instance, stride) if stride else usual_fluid(instance)
    deadline = time.monotonic() + seconds
    with one_thread():
        solution, target, solved = _solve_on(fluid, gap, seconds)
        # A finer clock is no help where the solver itself fell short.
        while solved and solution.gap > target and fluid.stride > 1 and time.monotonic() < deadline:
            stride = max(fluid.stride // _REFINEMENT, 1) if target > EXACT else 1
            if _bytes(instance, stride) > limits.memory_bytes():
                break
            fluid = FluidModel(instance, stride)
            finer, target, solved = _solve_on(fluid, gap, deadline - time.monotonic())
            solution = min(finer, solution, key=lambda one: one.gap)
    if solution.gap > target and time.monotonic() < deadline:
        logging.getLogger("rental_env").warning(
            "The LP of %r stopped at a gap of %.2g%%, above its target. Its bound is still valid.",
            instance.name,
            100 * solution.gap,
        )
    return _with_held_bookings(solution) if instance.start and instance.calendar else solution


def _check_size_of_fleet(instance: Instance) -> None:
    size = instance.horizon * sum(instance.fees.shape)
    if size > limits.TRIP_SERIES:
        raise ValueError(
            f"for the LP of one-way trips, horizon times (types + products) is {size:,}, above the"
            f" limit of {limits.TRIP_SERIES:,}. Merge neighbouring stations into zones, merge the"
            " types that leave one station, or plan for fewer days"
        )


def _with_held_bookings(solution: LPSolution) -> LPSolution:
    """See `held`. Any prices give a bound, and those up to a walk's cost need nothing added."""
    fluid = solution.plan.fluid
    instance = fluid.instance
    assert instance.stays
    value = solution.value
    revenue = solution.revenue
    if may_walk(instance):
        certificate = Certificate(fluid, math.inf)

        def bound_at(prices: Floats) -> float:
            shares = prices / certificate.worth
            upper = certificate.value_at(shares) * certificate.worth
            return upper + worth_of_walking(instance, prices)

        prices = solution.block_prices
        value = min(bound_at(prices), bound_at(prices.clip(max=instance.stays.walk_cost)))
        revenue = min(revenue - cost_of_the_excess(instance), value)
    fees = held_fees(instance)
    value += fees
    revenue += fees
    gap = min(1 - revenue / value, 1.0) if value > 0 else 0.0
    return replace(solution, value=value, revenue=revenue, gap=gap)


def _solve_on(
    fluid: FluidModel, gap: float | None, seconds: float
) -> tuple[LPSolution, float, bool]:
    """The solution, the gap that would be good enough, and whether this clock reached it."""
    coarse = fluid.stride > 1
    # Without returns there is one row a resource, and only the rentals that can happen count.
    types, _, products = fluid.active_shape
    size = fluid.horizon * (types * products if fluid.returns.any() else fluid.active.sum())
    usual_gap = _GAP_IF_LARGE if size > _LARGE else 0.0
    if size > _HUGE:
        usual_gap = _GAP_IF_HUGE
    target = usual_gap if gap is None else gap
    certificate = Certificate(fluid, target * (_OF_THE_GAP if coarse else 1))
    with deadlines.time_limit(seconds):
        target = max(target, _improve(certificate, gap), EXACT)
    plan, rentals, prices, upper = prove(certificate)
    for array in plan.support, plan.weights:
        array.flags.writeable = False
    value = upper * certificate.worth
    revenue = min(math.fsum((rentals * fluid.fees).flat), value)
    reached = 1 - revenue / value if value else 0.0
    solution = LPSolution(value, reached, None, revenue, plan, prices * certificate.worth)
    return solution, target, certificate.gap <= target


def rough_outline(instance: Instance) -> Outline:
    """For a policy that solves again and again: a few rounds, with no proof."""
    certificate = Certificate(
        FluidModel(instance, lp_stride(instance, _ROUGH_BLOCKS)), _GAP_IF_LARGE
    )
    for _ in itertools.islice(first_order.rounds(certificate), _ROUGH_ROUNDS):
        if certificate.finished:
            break
    prices = certificate.prices * certificate.worth
    fluid = FluidModel(instance, usual_stride(instance, rough=True))
    return Outline.on(fluid, certificate.fluid.stride, certificate.plan.sales(), prices)


def lp_size(instance: Instance) -> tuple[int, int, int]:
    """The periods, types and products of its `FluidModel`, at a stride of 1."""
    stays, (m, n) = instance.stays, instance.fees.shape
    return (stays.days, m * stays.longest_stay, n) if stays else (instance.horizon, m, n)


def _bytes(instance: Instance, stride: int) -> float:
    """Of the arrays that the first-order method holds at once, or else the proof by period."""
    horizon, m, n = lp_size(instance)
    widest = max(instance.usage.matrix.shape)
    by_block = (4 * m * n + 11 * widest + 30 * m) / stride
    by_period = 4 * widest + 4 * m
    if not instance.routes:  # whose proof goes type by type
        by_period += m * n
    return 8 * horizon * max(by_block, by_period)


def _make_room() -> None:
    """Before a solve, forget the oldest solutions, and any that is large."""
    for key in list(_solved):
        if (
            len(_solved) >= _REMEMBERED
            or math.prod(_solved[key].plan.fluid.shape) > _TOO_BIG_TO_KEEP
        ):
            del _solved[key]


def _improve(certificate: Certificate, asked: float | None) -> float:
    """First-order rounds, with one try of the simplex method where that is affordable.

    Returns the gap to settle for, if the problem proves hard.
    """
    fluid, enough, gaps = certificate.fluid, 0.0, []
    most = _MOST_ROWS if asked is not None and asked < _ASKS_FOR_EXACT else _EASY_ROWS
    for number, (plan, prices) in enumerate(first_order.rounds(certificate)):
        if number == _ROUNDS_BEFORE_SIMPLEX and not certificate.finished:
            rows = simplex.tight_rows(plan, prices).sum()
            if rows <= most and simplex.memory_needed(plan, rows) <= limits.memory_bytes():
                simplex.finish(certificate, plan, prices)
            if asked is None and (fluid.stride == 1 or rows * fluid.stride > most):
                enough = _GAP_IF_HARD
        if number == _PATIENT_ROUNDS and asked is None:
            enough = _GAP_IF_LARGE
        if number >= _ROUNDS_BEFORE_SIMPLEX:
            share = _OF_THE_GAP if fluid.stride > 1 else 1.0
            if number >= _PATIENT_ROUNDS:
                share **= 0.5
            certificate.target = max(certificate.target, enough * share, EXACT)
        # The gap falls about geometrically.
        reporter()(
            math.log(max(certificate.gap, EXACT)) / math.log(max(certificate.target, EXACT) / 2)
        )
        gaps.append(certificate.gap)
        stalled = number >= _PATIENT_ROUNDS and gaps[-1] > _STALLED * gaps[-_PATIENT_ROUNDS // 3]
        if certificate.finished or number == _MOST_ROUNDS or (stalled and asked is None):
            break
    return enough
