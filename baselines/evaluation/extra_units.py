"""Checks the LP's price of a unit: plan again with one more, and play the same customers."""

import math

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import Estimate, part
from baselines.policies import Baseline, build_cost, play, priced_run
from rental_env.problem import Instance
from rental_env.support import Floats, Ints

_BUDGET, _MOST_UNASKED = 1.5e10, 12  # nanoseconds, roughly
_LP_WORK = 3e4  # for each type, period and product


def checking_policy(instance: Instance) -> str:
    """A strong one that is quick to build again."""
    return "bid-price" if instance.has_lead else "decomposition"


def simulated_worth(
    instance: Instance, order: Ints, episodes: int, seed: int
) -> dict[int, Estimate]:
    """For each of these resources, what one more unit adds to the revenue."""
    chosen = order.tolist()

    def revenues(problem: Instance) -> Floats:
        with part(1 / (len(chosen) + 1)):
            with part(0.5):
                policy = Baseline(checking_policy(instance), {}).build(problem)
            with part(0.5):
                return play(policy, problem, episodes, seed).revenues

    base = revenues(instance)
    return {r: Estimate.of(revenues(_with_one_more(instance, r)) - base) for r in chosen}


def _with_one_more(instance: Instance, resource: int) -> Instance:
    key = "resources" if instance.resources else "products"
    items = [dict(item) for item in getattr(instance, key)]
    items[resource]["capacity"] += 1
    return instance.replace(**{key: items})


def units_to_check(instance: Instance) -> int:
    """How many resources a report simulates unasked."""
    run = priced_run(instance)
    solving = _LP_WORK * math.prod(usual_fluid(instance).shape)
    each = solving + build_cost("decomposition", instance) + run.fixed + 1000 * run.episode / 4
    return int(np.clip(_BUDGET / each, 1, _MOST_UNASKED))
