"""Checks the LP's price of a unit: plan again with one more, and play the same customers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import Estimate, part, side_figure
from baselines.policies import POLICIES, Baseline, decomposition_cost, play, priced_run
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
        self,
        instance: Instance,
        forecast: Instance | None,
        episodes: int,
        seed: int,
        prices: Floats,
        units: Literal["all", "some", None],
    ) -> None:
        self._instance, self._forecast, self._episodes, self._seed = (
            instance,
            forecast,
            episodes,
            seed,
        )
        self._prices, self._count = np.nan_to_num(prices), len(prices) * (units == "all")
        if units == "some":
            with side_figure("The simulation of one more unit"):
                self._count = _affordable(instance)
        self._revenues: dict[int | None, Floats | None] = {}  # by resource; None if it failed

    def jobs(self) -> list[Callable[[], None]]:
        """The simulations that are needed however ties in the prices are broken."""
        falling = np.append(-np.sort(-self._prices), np.full(_MOST_UNASKED, -np.inf))
        sure = np.flatnonzero(self._prices > falling[self._count]).tolist()
        return [partial(self._simulate, r) for r in [*sure, None] if self._count]

    def worth(self, sold_out: Floats) -> dict[int, Estimate]:
        """What one more unit adds. Among equal prices, those most often `sold_out` come first."""
        base, worth = self._revenues.get(None), {}
        for r in np.lexsort([-sold_out, -self._prices])[: self._count].tolist():
            if base is not None and r not in self._revenues:
                self._simulate(r)
            if base is not None and (more := self._revenues[r]) is not None:
                worth[r] = Estimate.of(more - base)
        return worth

    def _simulate(self, resource: int | None) -> None:
        """A seller who plans on the forecast, if there is one, with one more of this resource."""
        truth, told, self._revenues[resource] = self._instance, self._forecast, None
        what = "unit" if resource is None else repr(truth.resource_names[resource])
        with side_figure(f"The simulation of one more {what}"):
            if resource is not None:
                truth, told = (
                    _with_one_more(truth, resource),
                    told and _with_one_more(told, resource),
                )
            with part(0.5, "simulating one more unit"):
                policy = Baseline(checking_policy(truth), {}).build(told or truth)
            with part(0.5, "simulating one more unit"):
                result = play(policy, truth, self._episodes, self._seed, forecast=told)
            self._revenues[resource] = result.revenues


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
