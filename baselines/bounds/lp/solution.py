"""The paper's Bayesian expected LP: capacity has to hold only in expectation."""

import logging
import math
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from baselines.bounds.lp import first_order, simplex
from baselines.bounds.lp.certificate import EXACT, Certificate
from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.plan import Plan
from baselines.bounds.result import Bound
from baselines.common import one_thread, require_memory
from rental_env.problem import Instance, InstanceLike, load_instance
from rental_env.support import Amount, Floats, Probability, checked, deadlines, frozen, limits

# How far a solve goes by default. Every budget is a count, so that the answer repeats.
_LARGE = 300_000  # periods times types times products, beyond which exact takes more than seconds
_GAP_IF_LARGE, _GAP_IF_HARD = 0.005, 0.001
_ROUNDS_BEFORE_SIMPLEX = 60  # by when the first-order method has found most binding rows
_EASY_ROWS, _MOST_ROWS = 1_800, 8_000  # binding ones, for which simplex takes seconds, or minutes
_ASKS_FOR_EXACT = 1e-4  # a gap that the first-order method alone seldom reaches
_PATIENT_ROUNDS, _MOST_ROUNDS = 300, 2_000  # before settling for the wider gap, and for any
_REMEMBERED, _TOO_BIG_TO_KEEP = 4, 5_000_000  # solutions, and one's periods x types x products


@dataclass(frozen=True, eq=False)
class LPSolution(Bound):
    """The expected LP's bound, a plan that nearly reaches it, and the prices that prove it.

    Attributes:
        value: A proven upper bound on every policy's expected revenue.
        revenue: What the plan earns in the LP. It is feasible in every period.
        gap: 1 - revenue / value.
        prices: (horizon, resources): the duals of the capacity rows.
    """

    gap: float
    revenue: float
    prices: Floats = field(repr=False)
    plan: Plan = field(repr=False)

    def assortments(self, period: int, customer: int) -> dict[tuple[int, ...], float]:
        """The chance of each set of product indices being offered to this type in this period.

        Args:
            period: From 0. With advance booking, that of the check-in.
            customer: The type's index.

        Raises:
            ValueError: Either is out of range.
        """
        types, horizon, _ = self.plan.fluid.shape
        if not (0 <= period < horizon and 0 <= customer < types):
            raise ValueError(
                f"period must be below {horizon} and customer below {types}"
                f" (got {period} and {customer})"
            )
        chances: dict[tuple[int, ...], float] = {}
        cell = self.plan.support[customer, period], self.plan.weights[customer, period]
        for k, weight in zip(*cell, strict=True):
            if k and weight > 0:
                offer = tuple(np.flatnonzero(self.plan.pool.offers[k]).tolist())
                chances[offer] = chances.get(offer, 0.0) + float(weight)
        left = 1 - sum(chances.values())
        return chances | ({(): left} if left > 1e-12 else {})

    @cached_property
    def sales(self) -> Floats:
        """(types, horizon, products): the expected rentals that start in each period."""
        return frozen(self.plan.sales(), np.float64)

    @cached_property
    def costs(self) -> Floats:
        """(types, horizon, products): the price of the capacity that a rental expects to use."""
        return frozen(self.plan.fluid.costs(self.prices), np.float64)


_solved: OrderedDict[tuple[Instance, float | None], LPSolution] = OrderedDict()


@checked
def expected_lp(
    instance: InstanceLike,
    gap: Probability | None = None,
    time_limit: Amount | None = None,
) -> LPSolution:
    """Solve the expected LP, in which capacity has to hold only on average.

    Args:
        instance: An `Instance`, a dict or a path.
        gap: The relative gap to reach. By default small problems are solved exactly, and hard or
            large ones to 0.5% or better.
        time_limit: Seconds, after which the best proven answer so far is returned.

    Returns:
        The bound as `value`, with its true `gap`, the plan and the prices.

    Raises:
        ValueError: The instance or an argument is not valid, or the LP would be too large.
    """
    return shared_lp(load_instance(instance), gap, time_limit)


def shared_lp(
    instance: Instance, gap: float | None = None, time_limit: float | None = None
) -> LPSolution:
    """The last few solutions are remembered, so the policies on one instance share a solve."""
    key = (instance, gap)
    if key in _solved:
        _solved.move_to_end(key)
        return _solved[key]
    _make_room()
    solution = solve(instance, gap, math.inf if time_limit is None else time_limit)
    if time_limit is None:
        _solved[key] = solution
    return solution


def solve(instance: Instance, gap: float | None, seconds: float = math.inf) -> LPSolution:
    """`shared_lp` with no memory."""
    _check_size(instance)
    fluid = FluidModel(instance)
    # Without returns there is one row a resource, and only the rentals that can happen count.
    size = math.prod(fluid.active_shape)
    size = size if fluid.returns.any() else instance.horizon * fluid.active.sum()
    usual = _GAP_IF_LARGE if size > _LARGE else 0.0
    certificate = Certificate(fluid, usual if gap is None else gap)
    with deadlines.time_limit(seconds), one_thread():
        _improve(certificate, gap)
        if not certificate.finished:
            logging.getLogger("rental_env").warning(
                "The LP of %r stopped at a gap of %.2g%%, above its target. Its bound is still"
                " valid.",
                instance.name,
                100 * certificate.gap,
            )
    # The solvers ignore products with no units. These prices keep them out at no cost.
    top_fees = (instance.fees.max(axis=0)[:, None] * (instance.usage.matrix > 0)).max(axis=0)
    prices = np.where(instance.capacity > 0, certificate.prices * certificate.worth, top_fees)
    for array in certificate.plan.support, certificate.plan.weights:
        array.flags.writeable = False
    value = certificate.upper * certificate.worth
    revenue = min(math.fsum((certificate.rentals * instance.fees).flat), value)
    return LPSolution(
        value=value,
        gap=1 - revenue / value if value else 0.0,
        stderr=None,
        revenue=revenue,
        prices=frozen(prices, np.float64),
        plan=certificate.plan,
    )


def _check_size(instance: Instance) -> None:
    horizon, n, m = instance.horizon, len(instance.products), len(instance.types)
    limits.check_size("for the LP, horizon times types times products", horizon * m * max(n, 6))
    # The arrays that the first-order method holds at once, by their shapes.
    require_memory(
        "the LP", 8 * horizon * (4 * m * n + 11 * max(n, len(instance.capacity)) + 30 * m)
    )


def _make_room() -> None:
    """Before a solve, forget the oldest solutions, and any that is large."""
    for key in list(_solved):
        if (
            len(_solved) >= _REMEMBERED
            or math.prod(_solved[key].plan.fluid.shape) > _TOO_BIG_TO_KEEP
        ):
            del _solved[key]


def _improve(certificate: Certificate, asked: float | None) -> None:
    """First-order rounds, with one try of the simplex method where that is affordable."""
    for number, (plan, prices) in enumerate(first_order.rounds(certificate)):
        if number == _ROUNDS_BEFORE_SIMPLEX and not certificate.finished:
            rows = simplex.tight_rows(plan, prices).sum()
            most = _MOST_ROWS if asked is not None and asked < _ASKS_FOR_EXACT else _EASY_ROWS
            if rows <= most and simplex.memory_needed(plan, rows) <= limits.memory_bytes():
                simplex.finish(certificate, plan, prices)
            certificate.target = max(certificate.target, _GAP_IF_HARD if asked is None else EXACT)
        if number == _PATIENT_ROUNDS and asked is None:
            certificate.target = _GAP_IF_LARGE
        if certificate.finished or number == _MOST_ROUNDS:
            return
