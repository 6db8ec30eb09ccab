"""`decomposition` on a forecast that it corrects as it goes.

1. Start with the forecast's own costs.
2. At a few times, estimate the factors from the counts so far. If they have moved, solve the LP and
   the DPs of the corrected forecast. Costs are convex in demand, so their mean under doubt is above
   the cost at the mean: raise each rate by a share of its doubt.
3. For each customer, add to each cost a share of its substitutes' surprises, which are their costs
   less those in the LP. The DPs cannot see that those are scarcer or more plentiful than planned.
4. Estimate their type's tastes afresh. Lean towards those that are in doubt, so
   that they get tried, and offer the best assortment at fees less costs.

With a calendar, `Paced` takes the place of all four.
"""

import copy
import math
from typing import Any

import numpy as np

from baselines.bounds import rough_outline, shared_lp
from baselines.common import part
from baselines.policies.cited import Decomposition, decomposed, values_for
from baselines.policies.core import Policy, overlap
from baselines.policies.ours.uncertain.beliefs import Beliefs
from baselines.policies.ours.uncertain.by_demand import Paced
from baselines.policies.ours.uncertain.episode_costs import EpisodeCosts
from rental_env.engine import View, best_offers, plain_action
from rental_env.problem import DATED, WALK_IN, Factors, Instance, realised
from rental_env.support import Amount, Array, Bools, Floats, checked

_REVIEWS = np.array([0.04, 0.1, 0.2, 0.33, 0.5, 0.7])  # as shares of the horizon
_MOVED = 0.1  # a typical change in the factors' logarithms that is worth a new plan
_WORTH_PACING = 0.15  # with a calendar, the joint spread from which it adapts. It is a guess.
_WORTH_LEARNING = 0.35  # the errors' joint spread at which it breaks even on our two scenarios


class Adaptive(Policy):
    """Decomposition that estimates the forecast's errors as it goes, and solves again.

    `state` holds each episode's plan. A caller that drops it gets a new solve at every step.
    """

    plays = WALK_IN, DATED

    @checked
    def __init__(
        self,
        instance: Instance,
        optimism: Amount = 0.6,
        substitutes: Amount = 0.4,
        caution: Amount = 0.4,
    ) -> None:
        super().__init__(instance)
        self._optimism = optimism
        self._caution = caution
        self.memoryless = instance.forecast_error is None or instance.kind == DATED
        is_paced = instance.forecast_error and instance.calendar
        self._forecast = Paced(instance, Decomposition) if is_paced else Decomposition(instance)
        self.observation = self._forecast.observation
        if instance.forecast_error and not is_paced:
            self.observation = "history"
            self._beliefs = Beliefs(instance, instance.forecast_error)
            self._costs = EpisodeCosts(instance)
            self.bytes_an_episode = self._costs.bytes_an_episode
            self._overlap = substitutes * overlap(shared_lp(instance).outline)

    @staticmethod
    def adds_to_a_table(instance: Instance, forecast: Instance | None) -> bool:
        return (forecast or instance).forecast_error is not None

    @staticmethod
    def pays(instance: Instance) -> bool:
        """Whether there is enough to learn for it to beat a better plan on the forecast alone."""
        error = instance.forecast_error
        if error is None or instance.kind not in Adaptive.plays:
            return False
        if instance.calendar:
            return math.hypot(error.demand, error.mix) >= _WORTH_PACING
        return math.hypot(error.demand, error.mix, error.length, error.taste) >= _WORTH_LEARNING

    def act(self, view: View) -> Bools:
        if self.memoryless:
            return self._forecast.act(view)
        return self._decide(view, None, None)[0]

    def _decide(self, view: View, state: Any, episode_start: Array | None) -> tuple[Bools, Any]:
        if self.memoryless:
            return super()._decide(view, state, episode_start)
        plans = (
            state[0] if state else _Plans(self.instance, copy.copy(self._costs), len(view.period))
        )
        if len(plans.reviews) != len(view.period):
            raise ValueError(
                f"state is for {len(plans.reviews)} episodes, and the batch has {len(view.period)}"
            )
        reviews = np.searchsorted(_REVIEWS * self.instance.horizon, view.period, side="right")
        restarted = reviews < plans.reviews
        plans.restart(
            restarted if episode_start is None else restarted | np.asarray(episode_start, bool)
        )
        if len(due := np.flatnonzero(reviews > plans.reviews)):
            self._review(plans, view.take(due), due)
        plans.reviews = reviews
        costs = plans.costs.cost(view)
        fees = self.fees(view)
        # One that is out is as good as one that costs the whole fee.
        felt = np.where(self.available(view), np.minimum(costs, fees), fees)
        costs += (felt - np.minimum(plans.costs.usual(view), fees)) @ self._overlap
        offers = best_offers(self.instance, view, fees - costs, self._tastes(view))
        return plain_action(self.instance, offers), (plans,)

    def _review(self, plans: "_Plans", view: View, episodes: Array) -> None:
        """Step 2."""
        assert view.history is not None
        estimates, doubt, _ = self._beliefs.estimate(view.history, view.period)
        estimates = estimates._replace(rate=estimates.rate * np.exp(self._caution * doubt))
        for k, episode in enumerate(episodes):
            factors = estimates.take(k)
            if _distance(self.instance, factors, plans.factors[episode]) > _MOVED:
                with part(0):
                    outline = rough_outline(realised(self.instance, factors))
                    plans.costs.keep(episode, values_for(outline, view.period[k]), outline)
                plans.factors[episode] = factors

    def _tastes(self, view: View) -> Floats | None:
        """Step 4. Doubt is worth less as the time to use what is learnt runs out."""
        history = view.history
        error = self.instance.forecast_error
        if history is None or error is None or not error.taste:
            return None
        own = np.arange(len(view.period)), view.customer
        counts = history.arrivals, history.offers, history.sales, history.expected_sales
        mean, doubt = self._beliefs.tastes(*(count[own] for count in counts))
        left = 1 - view.period[:, None] / self.instance.horizon
        return mean * np.exp(self._optimism * left * doubt)


class _Plans:
    """For each episode: its costs, the factors that they are for, and its reviews so far."""

    def __init__(self, instance: Instance, costs: EpisodeCosts, episodes: int) -> None:
        self._first = (decomposed(instance), shared_lp(instance).outline)
        self.costs = costs
        m, n = instance.fees.shape
        self._none = Factors(np.ones(m), np.ones(m), np.ones((m, n)))
        self.factors = [self._none] * episodes
        self.reviews = np.zeros(episodes, np.int64)
        costs.start(episodes)
        self.restart(np.ones(episodes, bool))

    def restart(self, chosen: Bools) -> None:
        if chosen.any():
            self.costs.keep(chosen, *self._first)
            self.reviews[chosen] = 0
            self.factors = [
                self._none if new else old for new, old in zip(chosen, self.factors, strict=True)
            ]


def _distance(instance: Instance, factors: Factors, others: Factors) -> float:
    """The root mean square change of the logarithms, over the rentals that the forecast expects."""
    rate, length, taste = (np.log(a / b) for a, b in zip(factors, others, strict=True))
    weights = instance.arrival.sum(axis=0)[:, None] * instance.demand.attraction * instance.active
    squares = (rate**2 + length**2)[:, None] + (taste / 2) ** 2
    return float(np.sqrt((squares * weights).sum() / max(weights.sum(), 1e-300)))
