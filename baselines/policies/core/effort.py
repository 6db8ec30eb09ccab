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

_IDLE_PERIODS_A_STEP = 20  # skipped periods that count as one step
_PRODUCTS_A_STEP = 20  # beyond which a step counts as more than one
_ORACLE_COST_A_STEP = 500  # likewise
ENOUGH_EPISODES = 128  # in one simulation, below which a search would follow mere noise


def steps(instance: Instance) -> float:
    """The number of decisions in one episode of a policy without memory."""
    return busy_periods(instance) if is_sparse(instance) else instance.horizon


def episodes_within(instance: Instance, budget: float, asks_oracle: bool = True) -> int:
    """The episodes that a budget of steps pays for.

    A step counts as several if it has very many products. So does a step of a policy that
    `asks_oracle` for the best offer, under a choice model where that takes a long search.
    """
    weight = max(instance.active.any(axis=0).sum() / _PRODUCTS_A_STEP, 1)
    if asks_oracle:
        weight = max(weight, instance.oracle_cost / _ORACLE_COST_A_STEP)
    idle_periods = instance.horizon - steps(instance)
    return int(budget / (weight * steps(instance) + idle_periods / _IDLE_PERIODS_A_STEP))
