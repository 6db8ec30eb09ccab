"""Plans for a calendar whose demand is unsure: one for each of a few factors on all the demand.

    net fee = the mean over the factors of each plan's net fee

The factors' weights are a prior, or what the pace of the requests so far has made of it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from baselines.common import tracked
from baselines.policies.core import PricedPolicy
from baselines.policies.ours.uncertain.beliefs import Beliefs
from rental_env.engine import View
from rental_env.problem import DATED, Instance, with_demand
from rental_env.support import Floats

Planner = Callable[[Instance], PricedPolicy]

_GRID = np.linspace(-2.4, 2.4, 7)  # in standard deviations of the factor's logarithm
_NODES = np.array([-(3**0.5), 0, 3**0.5])  # of Gauss and Hermite, for a mean over a normal
_NODE_WEIGHTS = np.array([1, 4, 1]) / 6
_LEAST_SPREAD = 0.01


class PlansByDemand:
    def __init__(self, instance: Instance, factors: Floats, planner: Planner) -> None:
        self._horizon = instance.horizon
        self._plans = [planner(with_demand(instance, x)) for x in tracked(factors, len(factors))]

    def net_fees(self, view: View, weights: Floats) -> Floats:
        """`weights` is (batch or 1, factors)."""
        each = (plan.net_fees(on_the_clock_of(plan, view, self._horizon)) for plan in self._plans)
        return (np.atleast_2d(weights).T[..., None] * list(each)).sum(axis=0)


def on_the_clock_of(plan: PricedPolicy, view: View, horizon: int) -> View:
    """Each plan has the fewest periods a day that its demand needs."""
    return replace(view, period=view.period * plan.instance.horizon // horizon)


def _shares_of_the_nights(instance: Instance) -> Floats:
    """(types,): of those that are still to be asked for."""
    assert instance.stays
    nights = instance.stays.firm_requests().sum(axis=1) * instance.stays.mean_nights + 1e-300
    return nights / nights.sum()


def _spread(instance: Instance) -> float:
    """Of the logarithm of the one factor."""
    mix = instance.errors.mix * np.linalg.norm(_shares_of_the_nights(instance))
    return max(float(np.hypot(instance.errors.demand, mix)), _LEAST_SPREAD)


def likely_demands(instance: Instance) -> list[tuple[float, Instance]]:
    """A few truths with their weights, for a mean over the forecast's error."""
    spread = _spread(instance)
    truths = (with_demand(instance, x) for x in np.exp(spread * _NODES - spread**2 / 2))
    return list(zip(_NODE_WEIGHTS.tolist(), truths, strict=True))


class Paced(PricedPolicy):
    """It believes in one factor: the types' own, each weighed by the nights that it asks for."""

    plays = (DATED,)
    observation = "history"

    def __init__(self, instance: Instance, planner: Planner) -> None:
        super().__init__(instance)
        self._beliefs = Beliefs(instance, instance.errors)
        self._shares = _shares_of_the_nights(instance)
        spread = _spread(instance)
        self._logarithms = spread * _GRID - spread**2 / 2
        self._by_demand = PlansByDemand(instance, np.exp(self._logarithms), planner)

    def net_fees(self, view: View) -> Floats:
        assert view.history is not None
        rates = self._beliefs.rates(view.history)
        doubt = rates.doubt @ self._shares
        middle = np.log(rates.mean @ self._shares) - doubt**2 / 2
        return self._by_demand.net_fees(view, self._weights(middle, doubt))

    def _weights(self, middle: Floats, doubt: Floats) -> Floats:
        """(batch, factors): for a normal logarithm, with net fees linear between the factors."""
        points = middle[:, None] + doubt[:, None] * _NODES
        each = np.eye(len(_GRID))
        return np.transpose([np.interp(points, self._logarithms, x) @ _NODE_WEIGHTS for x in each])
