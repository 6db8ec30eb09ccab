"""Effort, counted in simulated steps. A policy that searches by simulation has a budget of them.

A count is the same on every machine, where a clock is not. Products that play no part must not
change it, or they would change the policy.
"""

from typing import Annotated

from pydantic import Field

from rental_env.engine import busy_periods, is_sparse
from rental_env.problem import Instance
from rental_env.support import Amount

Effort = Annotated[Amount, Field(le=1000)]  # the option that multiplies a policy's budget

_IDLE_PERIODS_A_STEP = 50  # skipped periods that count as one step
_QUICK_ORACLE = 250  # the `oracle_cost` up to which a best offer is a small part of a step


def steps(instance: Instance) -> float:
    """The number of decisions in one episode of a policy without memory."""
    return busy_periods(instance) if is_sparse(instance) else instance.horizon


def episodes_within(instance: Instance, budget: float, asks_oracle: bool = True) -> int:
    """The episodes that a budget of steps pays for.

    Under some choice models the best offer takes a long search. A step of a policy that
    `asks_oracle` for that offer then counts as several.
    """
    busy = steps(instance)
    idle = (instance.horizon - busy) / _IDLE_PERIODS_A_STEP
    if asks_oracle:
        busy *= max(instance.oracle_cost / _QUICK_ORACLE, 1)
    return int(budget / (busy + idle))
