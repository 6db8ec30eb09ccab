"""Rough costs in nanoseconds, from which policies share out a budget without reading a clock.

Products that play no part must not change a cost, or they would change the policy.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.bounds import FluidModel
from rental_env.engine import busy_periods, is_sparse, ring_size, unit_counts
from rental_env.problem import Instance, Stays
from rental_env.support import Floats

_CALL = 8_000  # of Python, in one call of a kernel or of NumPy with its checks
_COPY, _PRODUCT, _IDLE = 30, 4, 3  # to step one copy, for each of its products, to skip a period
_UNIT, _BOOKING = 1.5, 6  # to list and project one entry of the ledger
_TRIP, _TRIP_GAINS = 3, 100  # to forecast one, and to tabulate what one pair of stations gains
_RULE, _BOOKING_RULE = 12, 100  # for each product
_NIGHT, _GAINS = 12, 1000  # to look up one resource and night, and to tabulate what an offer gains
_STAY = 120  # to find the room for a request, and to book and settle it
_STATE = 40  # of a DP, in one period


class RunCost(NamedTuple):
    """Of one batch of episodes."""

    fixed: float
    episode: float

    def episodes(self, budget: float) -> int:
        return max(int((budget - self.fixed) / self.episode), 0)


def steps(instance: Instance) -> float:
    """In one episode of a policy without memory."""
    return busy_periods(instance) if is_sparse(instance) else instance.horizon


def plain_run(instance: Instance) -> RunCost:
    """With a policy that looks its offer up."""
    return _run(instance, 6, _STAY) if instance.calendar else _run(instance, 3, 0)


def priced_run(instance: Instance) -> RunCost:
    """With a policy that looks costs up, projects the returns and asks the oracle."""
    used = instance.active.any(axis=0)
    ledger = _UNIT * (unit_counts(instance) @ used) + _BOOKING * ring_size(instance)
    if routes := instance.routes:  # each open trip adds to the forecast of all its destinations
        ends = np.count_nonzero(routes.chances, axis=1)[routes.of[instance.active]]
        ledger = unit_counts(instance).sum() * (_TRIP + _UNIT * ends.sum() / max(len(ends), 1))
    rule = (_BOOKING_RULE if instance.has_lead else _RULE) * used.sum()
    if stays := instance.stays:  # it reads the stay's nights, and ages each open booking daily
        nights, lead = (_mean_place(stays, x) for x in (stays.nights, stays.lead))
        ledger = _NIGHT * (nights + 3) * instance.usage.touched(used).sum() + _BOOKING * lead
    return _run(instance, 10, float(ledger + rule) + instance.oracle_cost)


def _mean_place(stays: Stays, chances: Floats) -> float:
    requests = stays.requests.sum(axis=1) + 1e-300
    return float(np.average((chances * np.arange(chances.shape[1])).sum(axis=1), weights=requests))


def decomposition_cost(fluid: FluidModel) -> float:
    """Its DPs call the oracle a few times for each period, type and resource."""
    instance = fluid.instance
    calls = 4 * instance.usage.touched(fluid.active).sum()
    if instance.stays:  # most of the work is in the gains of each stay
        return float(math.prod(fluid.active_shape[:2]) * calls * (instance.oracle_cost + _GAINS))
    if instance.routes:
        pairs = fluid.usage.touched(fluid.active).sum() + fluid.active_shape[0]
        return float(fluid.shape[1] * pairs * _TRIP_GAINS * fluid.active_shape[2])
    states = (instance.capacity.clip(0, instance.horizon) + 1) @ instance.usage.touched(
        fluid.active
    ).T
    return float(
        fluid.shape[1] * (calls * instance.oracle_cost + _STATE * states.sum() + 4 * _CALL)
    )


def _run(instance: Instance, calls: int, deciding: float) -> RunCost:
    step = _COPY + _PRODUCT * instance.active.any(axis=0).sum() + deciding
    count = steps(instance)
    return RunCost(count * calls * _CALL, float(count * step + _IDLE * (instance.horizon - count)))
