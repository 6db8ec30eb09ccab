"""Checks the LP's price of a unit: plan again with one more, and play the same customers."""

import math

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import Estimate, part, side_figure
from baselines.policies import Baseline, build_cost, play, priced_run
from rental_env.problem import Instance
from rental_env.support import Floats, Ints

_BUDGET, _MOST_UNASKED = 1.5e10, 12  # nanoseconds, roughly
_LP_WORK = 3e4  # for each type, period and product


def checking_policy(instance: Instance) -> str:
    """A strong one that is quick to build again."""
    return "bid-price" if instance.has_lead else "decomposition"


def simulated_worth(
    instance: Instance, forecast: Instance | None, resources: Ints, episodes: int, seed: int
) -> dict[int, Estimate]:
    """What one more unit of each resource adds, to a seller who plans on `forecast` if given."""

    def revenues(truth: Instance, told: Instance | None) -> Floats:
        with part(1 / (len(resources) + 1)):
            with part(0.5):
                policy = Baseline(checking_policy(instance), {}).build(told or truth)
            with part(0.5):
                return play(policy, truth, episodes, seed, forecast=told).revenues

    base, worth = revenues(instance, forecast), {}
    for r in resources.tolist():
        with side_figure(f"The simulation of one more {instance.resource_names[r]!r}"):
            more = _with_one_more(instance, r), forecast and _with_one_more(forecast, r)
            worth[r] = Estimate.of(revenues(*more) - base)
    return worth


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
