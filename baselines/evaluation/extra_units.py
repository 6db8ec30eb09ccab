"""Checks the LP's price of a unit: plan again with one more, and play the same customers."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import Estimate, side_figure
from baselines.evaluation.jobs import Job
from baselines.evaluation.schedule import Schedule
from baselines.policies import POLICIES, Baseline, decomposition_cost, priced_run
from rental_env.problem import Instance
from rental_env.support import Floats

_BUDGET, _MOST_UNASKED = 1.5e10, 12  # nanoseconds, roughly
_LP_WORK = 3e4  # for each type, period and product


def checking_policy(instance: Instance) -> str:
    """A strong one that is quick to build again."""
    return next(x for x in ("decomposition", "bid-price") if instance.kind in POLICIES[x].plays)


class UnitCheck:
    """For `all` resources, or `some`: those that the LP prices highest, as time allows."""

    def __init__(
        self, rows: list[Job], prices: Floats, units: Literal["all", "some", None]
    ) -> None:
        self._prices, self._count = np.nan_to_num(prices), len(prices) * (units == "all")
        if units == "some":
            with side_figure("The simulation of one more unit"):
                self._count = _affordable(rows[0].instance)
        planner = Baseline(checking_policy(rows[0].instance), {})
        self._own = replace(rows[0], name="one more unit", entrant=planner, measure=None)
        self._base = next((job for job in rows if job.entrant == planner), self._own)
        self._jobs: dict[int, Job | None] = {}

    def certain_jobs(self) -> list[Job]:
        """Those that are needed however ties in the prices are broken."""
        falling = np.append(-np.sort(-self._prices), np.full(_MOST_UNASKED, -np.inf))
        sure = map(self._job, np.flatnonzero(self._prices > falling[self._count]).tolist())
        return [*filter(None, sure), *[self._own] * (self._count > 0 and self._base is self._own)]

    def worth(self, schedule: Schedule, sold_out: Floats) -> dict[int, Estimate]:
        """What one more unit adds. Among equal prices, those most often `sold_out` come first."""
        base, worth = schedule.done.get(self._base), {}
        for r in np.lexsort([-sold_out, -self._prices])[: self._count if base else 0].tolist():
            if r not in self._jobs and (job := self._job(r)):
                schedule.do(job)
            if base and (job := self._jobs[r]) and job in schedule.done:
                worth[r] = Estimate.of(schedule.done[job].result.revenues - base.result.revenues)
        return worth

    def _job(self, resource: int) -> Job | None:
        """The seller plans on the forecast, if there is one, and that has the unit too."""
        job, self._jobs[resource] = self._own, None
        name = f"one more {job.instance.resource_names[resource]!r}"
        with side_figure(f"The simulation of {name}"):
            truth = _with_one_more(job.instance, resource)
            told = job.forecast and _with_one_more(job.forecast, resource)
            self._jobs[resource] = replace(job, name=name, instance=truth, forecast=told)
        return self._jobs[resource]


def _with_one_more(instance: Instance, resource: int) -> Instance:
    key = "resources" if instance.resources else "products"
    items = [dict(item) for item in getattr(instance, key)]
    items[resource]["capacity"] += 1
    return instance.replace(**{key: items})


def _affordable(instance: Instance) -> int:
    run, fluid = priced_run(instance), usual_fluid(instance)
    planning = decomposition_cost(fluid) * (checking_policy(instance) == "decomposition")
    each = _LP_WORK * math.prod(fluid.shape) + planning + run.fixed + 1000 * run.episode / 4
    return int(np.clip(_BUDGET / each, 1, _MOST_UNASKED))
