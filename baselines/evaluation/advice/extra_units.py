"""What one more unit of a resource adds: play the same customers with it."""

from dataclasses import replace

import numpy as np

from baselines.common import Estimate, part, side_figure
from baselines.evaluation.jobs import Done, Job
from baselines.policies import ENOUGH_EPISODES, POLICIES, Baseline, adjusted_rule, episodes_within
from rental_env.problem import Instance
from rental_env.support import Floats, Ints

_BUDGET = 9_000_000  # simulated steps
_FEWEST_UNASKED = 2  # resources that are simulated without --check-units
_MOST_UNASKED = 12


def planner(instance: Instance) -> str:
    """A strong policy that is quick to build again."""
    return next(x for x in ("decomposition", "bid-price") if instance.kind in POLICIES[x].plays)


def likeliest(job: Job, prices: Floats, sold_out: Floats) -> Ints:
    """As many resources as time allows: the dearest by the LP, and then the most often sold out."""
    affordable = episodes_within(job.instance, _BUDGET, asks_oracle=False)
    each = max(job.episodes, ENOUGH_EPISODES)  # fewer take nearly as long
    count = np.clip(affordable // each, _FEWEST_UNASKED, _MOST_UNASKED)
    return np.lexsort([-sold_out, -np.nan_to_num(prices)])[: int(count)]


def worth_of_units(job: Job, base: Done, resources: Ints) -> dict[int, Estimate]:
    """The job's policy is built again. Any forecast that it plans on has the unit too."""
    worth = {}
    for r in resources.tolist():
        name = f"one more {job.instance.resource_names[r]!r}"
        with part(1 / len(resources)), side_figure(f"The simulation of {name}"):
            more = _job_with_one_more(replace(job, name=name), r, base)
            worth[r] = Estimate.of(more.play(more.build()).result.revenues - base.result.revenues)
    return worth


def _job_with_one_more(job: Job, resource: int, base: Done) -> Job:
    truth = _with_one_more(job.instance, resource)
    told = job.forecast and _with_one_more(job.forecast, resource)
    more = replace(job, instance=truth, forecast=told, measure=None)
    if not job.is_of("keep"):
        return more
    return replace(more, entrant=Baseline("keep", adjusted_rule(told or truth, base.details)))


def _with_one_more(instance: Instance, resource: int) -> Instance:
    key = "resources" if instance.resources else "products"
    items = [dict(item) for item in getattr(instance, key)]
    items[resource]["capacity"] += 1
    return instance.replace(**{key: items})
