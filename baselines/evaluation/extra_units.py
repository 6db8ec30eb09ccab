"""Checks the LP's price of a unit: plan again with one more, and play the same customers."""

import numpy as np

from baselines.common import Estimate, part
from baselines.policies import Baseline, build_cost, play, priced_run
from rental_env.problem import Instance
from rental_env.support import Floats

_BUDGET, _MOST_UNASKED = 1.5e10, 12  # nanoseconds, roughly


def checking_policy(instance: Instance) -> str:
    """A strong one that is quick to build again."""
    return "bid-price" if instance.has_lead else "decomposition"


def simulated_worth(
    instance: Instance, worth: Floats, most: int, episodes: int, seed: int
) -> dict[int, Estimate]:
    """For the resources that the LP prices highest, what one more unit adds to the revenue."""
    chosen = np.argsort(-np.nan_to_num(worth), kind="stable")[:most].tolist()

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
    each = 3 * build_cost("decomposition", instance) + run.fixed + 1000 * run.episode / 4
    return int(np.clip(_BUDGET / each, 1, _MOST_UNASKED))
