"""Builds `lookahead`, which is one method:

1. Where the exact dynamic program (DP) is cheap, play that.
2. Otherwise start from the small DPs of `decomposition`, one for each resource.
3. Simulate the policy, and solve each DP again with what the other resources really cost.
4. Tune the few knobs of the rule that turns those costs into offers, by simulation.

Each kind of instance has its own rule, which supplies steps 2 and 3. Advance booking skips step 3.
Under a forecast error that is worth learning, the DPs are instead solved again as the episode goes
on, which is `adaptive`. On a replay of a calendar, `HedgedRule` takes the place of steps 3 and 4.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from baselines.bounds import usual_fluid
from baselines.common import NotApplicable, part, require_memory, warn
from baselines.policies.cited import Decomposition, Greedy
from baselines.policies.core import Effort, Policy
from baselines.policies.ours.cost_net import CostNet
from baselines.policies.ours.fixed import Keep
from baselines.policies.ours.lookahead.booking_rule import BookingRule
from baselines.policies.ours.lookahead.hedged import HedgedRule
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.lookahead.rules import SOLVING_STEPS, Rule
from baselines.policies.ours.lookahead.stock_rule import StockRule
from baselines.policies.ours.lookahead.trip_rule import TripRule
from baselines.policies.ours.lookahead.tuning import TUNING_STEPS, tune
from baselines.policies.ours.optimal import Optimal
from baselines.policies.ours.uncertain import Adaptive, Paced
from rental_env.engine import View, flat_part, widths
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import Array, Bools, Flag, checked

_RULES: ByKind[type[Rule]] = ByKind(
    "lookahead", {WALK_IN: StockRule, BOOKING: BookingRule, DATED: NightRule, ONE_WAY: TripRule}
)
_EXACT_WORK = 1.5e10  # the most states of a cheap exact DP, times the `oracle_cost` of each
_PLANNING_BYTES = 80  # for each type, period and product: ten arrays of the LP's shape


class Lookahead(Policy):
    """Offers the best assortment at fees less the revenue that each rental would displace.

    `details["costs"]` says how far the method went: "exact", "tuned", "untuned", "adaptive" or
    "hedged". On an instance that is too large to plan for, it names the policy that stands in.
    """

    plays = _RULES.kinds
    shown_in = "compare", "suite", "profile"
    memoryless = True

    @checked
    def __init__(
        self, instance: Instance, effort: Effort = 1.0, exact: Flag = True, adapt: Flag = True
    ) -> None:
        super().__init__(instance)
        self._effort = effort
        self._exact = exact
        self._adapts = adapt and Adaptive.pays(instance)
        if self._adapts:
            self._inner: Policy = (
                Paced(instance, NightRule) if instance.calendar else Adaptive(instance)
            )
            self.details = {"costs": "adaptive"}
        else:
            self._inner, self.details = _plan(instance, effort, exact)
        self.observation = self._inner.observation
        self.memoryless = self._inner.memoryless
        self.bytes_an_episode = self._inner.bytes_an_episode

    def act(self, view: View) -> Bools:
        return self._inner.act(view)

    def _stand_in_for(self, observation: Any) -> Policy | None:
        """A loop that shows less than the method needs gets a simpler policy, and a warning."""
        if _shows(self.instance, observation, self.observation):
            return None
        return self._with_less_to_see

    @cached_property
    def _with_less_to_see(self) -> Policy:
        """Earlier releases named other observations, and loops that were written for them run."""
        needs = f"lookahead needs observation={self.observation!r}"
        if self._adapts:
            warn(f"{needs} to adapt, so it plans on the forecast alone.")
            return Lookahead(self.instance, self._effort, self._exact, adapt=False)
        if self.instance.kind == WALK_IN:
            warn(f"{needs}, so it plays decomposition.")
            return Decomposition(self.instance)
        keep = Keep(self.instance, min(self._effort, 1))
        warn(f"{needs}, so it plays keep.")
        return keep

    def _decide(self, view: View, state: Any, episode_start: Array | None) -> tuple[Bools, Any]:
        return self._inner._decide(view, state, episode_start)


def _shows(instance: Instance, observation: Any, needed: str) -> bool:
    """Whether an observation holds all that one of the `needed` kind does."""
    if needed == "ledger":
        return isinstance(observation, Mapping)
    width = np.shape(flat_part(observation))[-1:]
    return needed == "compact" or width >= (widths(instance, needed)[needed],)


def _plan(instance: Instance, effort: float, exact: bool) -> tuple[Policy, dict[str, Any]]:
    """The policy that the four steps give, and its `details`."""
    if exact and (optimal := _optimal_if_cheap(instance)):
        return optimal, {"costs": "exact"}
    # A user can raise the limit on memory, so that is a refusal. The limits below are fixed.
    require_memory("its plan", _PLANNING_BYTES * math.prod(usual_fluid(instance).shape))
    try:
        if instance.own_fees and instance.kind in HedgedRule.plays:
            return HedgedRule(instance), {"costs": "hedged"}
        with part(0.5):
            rule = _RULES.of(instance).solved(instance, effort * SOLVING_STEPS)
    except NotApplicable as too_large:
        return _stand_in(instance, too_large)
    with part(0.5):
        tuned = tune(rule, effort * TUNING_STEPS)
    knobs = {name: round(float(value), 3) for name, value in tuned.knobs.items()}
    return tuned, {"costs": "untuned" if tuned is rule else "tuned"} | knobs


def _optimal_if_cheap(instance: Instance) -> Policy | None:
    if instance.kind == WALK_IN and usual_fluid(instance).stride > 1:
        return None  # it would step through every period of a long horizon
    try:
        return Optimal(instance, int(_EXACT_WORK / instance.oracle_cost))
    except NotApplicable:
        return None


def _stand_in(instance: Instance, too_large: NotApplicable) -> tuple[Policy, dict[str, Any]]:
    """A policy that needs no LP and no DP, for an instance that is too large for them."""
    name, policy = ("cost-net", CostNet) if instance.kind in CostNet.plays else ("greedy", Greedy)
    warn(f"lookahead cannot plan here, so it plays {name}: {too_large}")
    return policy(instance), {"costs": name}
