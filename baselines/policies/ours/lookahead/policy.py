"""Builds `lookahead`.

Under a forecast error that is worth learning, it is `adaptive`. Otherwise:

1. Where the exact DP is cheap, use it and stop.
2. Solve `decomposition`'s DPs, then again with the other products charged their usual costs.
3. Tune the rule's knobs by simulation, and those of the Lagrangian bound's costs where it applies.
4. Race the result against the simpler policies, so that it is never much worse than any.
5. In a small shop, play the winner against `keep` until one of them is surely ahead.
"""

import contextlib
import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from baselines.bounds import LPSolution, Outline, quick_lagrangian, shared_lp, usual_fluid
from baselines.common import NotApplicable, part, require_memory, warn
from baselines.policies.cited import (
    Backpressure,
    Decomposition,
    Greedy,
    InventoryBalancing,
    LinearValue,
    NightValues,
    Rollout,
    StationValues,
    decompose,
    decomposed,
    decomposed_by_night,
    decomposed_by_station,
)
from baselines.policies.core import (
    MOST_COSTS,
    Layout,
    Policy,
    StockValues,
    decomposition_cost,
    priced_run,
    steps,
)
from baselines.policies.ours.bid_price import BidPrice
from baselines.policies.ours.fixed import Keep, Static, is_small
from baselines.policies.ours.lookahead.booking_rule import BookingRule
from baselines.policies.ours.lookahead.lagrangian_rule import LagrangianRule
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.lookahead.rules import Rule
from baselines.policies.ours.lookahead.stock_rule import StockRule
from baselines.policies.ours.lookahead.trip_rule import SAMPLES, TripRule
from baselines.policies.ours.lookahead.tuning import tune
from baselines.policies.ours.optimal import Optimal
from baselines.policies.ours.races import can_duel, can_race, duel, race
from baselines.policies.ours.uncertain import Adaptive
from rental_env.engine import View, flat_part, widths
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Amount, Array, Bools, Flag, checked, derive_seed

_RIVALS: dict[str, Callable[[Instance], Policy]] = {
    "decomposition": Decomposition,
    "bid-price": BidPrice,
    "backpressure": Backpressure,
    "static": Static,
    "rollout": Rollout,
    "linear-value": LinearValue,
    "inventory-balancing": InventoryBalancing,
    "greedy": Greedy,
}
_BUDGET = 4e9  # nanoseconds, roughly, at the paper's size
_PAPERS_SIZE, _MOST_GROWTH = 1800, 5  # steps times products; the budget grows as the root of that
_A_STAY = 6  # rentals, in that size: each has its nights, and cancellations add noise
_SOLVING, _TUNING, _TUNING_ONE, _RACING = (
    0.25,
    0.5,
    0.1,
    0.25,
)  # the most that each step takes of it
_EXACT_BUDGET = 1.5e10  # more, since nothing else is then needed
_MOST_ROUNDS, _ROUNDS_BY_NIGHT, _ROUNDS_BY_STATION = 5, 2, 2  # of step 2
_FEWEST_EPISODES, _MOST_EPISODES = 32, 512  # in its simulations
_ENOUGH_FLEETS = 128  # episodes to take samples of the stations from
_NEW_WEIGHT = 0.6  # of the costs just simulated. All of it makes the rounds swing to and fro.


class Lookahead(Policy):
    """Offers the best assortment at fees less the revenue that each rental would displace."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    shown_in = "compare", "suite", "profile"
    memoryless = True

    @checked
    def __init__(
        self,
        instance: Instance,
        effort: Annotated[Amount, Field(le=1000)] = 1.0,
        exact: Flag = True,
        adapt: Flag = True,
    ) -> None:
        super().__init__(instance)
        adapts = adapt and Adaptive.pays(instance)
        name, chosen = (
            ("adaptive", Adaptive(instance)) if adapts else _best(instance, effort, exact)
        )
        self._chosen, self.observation, self.memoryless = chosen, chosen.observation, not adapts
        self.bytes_an_episode = chosen.bytes_an_episode
        self._adapts, self._effort, self._exact = adapts, effort, exact
        knobs: dict[str, Any] = getattr(chosen, "knobs", {})
        self.details = {"costs": name} | {knob: round(float(x), 3) for knob, x in knobs.items()}

    def act(self, view: View) -> Bools:
        return self._chosen.act(view)

    def predict(
        self,
        observation: Any,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, tuple[Array, ...] | None]:
        """Without the history it cannot adapt, so it then plans on the forecast alone."""
        if self._adapts and not _has_history(self.instance, observation):
            return self._on_the_forecast.predict(observation, state, episode_start)
        return super().predict(observation, state, episode_start)

    @cached_property
    def _on_the_forecast(self) -> Policy:
        warn("lookahead needs observation='history' to adapt, so it plans on the forecast alone.")
        return Lookahead(self.instance, self._effort, self._exact, adapt=False)

    def _decide(self, view: View, state: Any, episode_start: Array | None) -> tuple[Bools, Any]:
        decide = super()._decide if self.memoryless else self._chosen._decide
        return decide(view, state, episode_start)


def _has_history(instance: Instance, observation: Any) -> bool:
    return np.shape(flat_part(observation))[-1:] == (widths(instance, "history")["history"],)


def _best(instance: Instance, effort: float, exact: bool) -> tuple[str, Policy]:
    budget = effort * _usual_budget(instance)
    entrants = (_exact(instance) if exact else {}) or _approximate(instance, effort, budget)
    with part(_RACING):
        winner = race(entrants, _RACING * budget)
    if winner != "exact" and is_small(instance) and can_duel(instance, _RACING * budget):
        with part(0):
            entrants["keep"] = Keep(instance, min(effort, 1))
            winner = duel({x: entrants[x] for x in (winner, "keep")}, _RACING * budget)
    return winner, entrants[winner]


def _usual_budget(instance: Instance) -> float:
    size = steps(instance) * instance.active.any(axis=0).sum() / _PAPERS_SIZE
    size *= _A_STAY if instance.calendar else 1
    return _BUDGET * float(np.clip(size**0.5, 1, _MOST_GROWTH))


def _exact(instance: Instance) -> dict[str, Policy]:
    if instance.routes or usual_fluid(instance).stride == 1:
        with contextlib.suppress(NotApplicable):
            return {"exact": Optimal(instance, int(_EXACT_BUDGET / instance.oracle_cost))}
    return {}


def _approximate(instance: Instance, effort: float, budget: float) -> dict[str, Policy]:
    """The entrants of the race, with the likeliest winners first."""
    fluid = usual_fluid(instance)
    table = (
        0 if instance.calendar or instance.routes else Layout.of(fluid).table_size(fluid.shape[1])
    )
    # Three policies' tables of costs, unless those are refused, and ten arrays like the LP's.
    require_memory(
        "its rivals", 3 * 4 * table * (table <= MOST_COSTS) + 80 * math.prod(fluid.shape)
    )
    entrants: dict[str, Policy] = {}
    with contextlib.suppress(NotApplicable):
        entrants = _rules(instance, budget)
    has_room = not entrants or can_race(instance, len(entrants) + 1, _RACING * budget)
    with part(0):
        if has_room and (solution := quick_lagrangian(instance)):
            entrants["lagrangian"] = tune(LagrangianRule(instance, solution), _TUNING_ONE * budget)
    for name, rival in _RIVALS.items():
        if entrants and not can_race(instance, len(entrants) + 1, _RACING * budget):
            break
        with contextlib.suppress(NotApplicable), part(0):
            entrants[name] = (
                Static(instance, min(effort, 1)) if rival is Static else rival(instance)
            )
    return entrants


def _rules(instance: Instance, budget: float) -> dict[str, Policy]:
    lp = shared_lp(instance)
    rule: Rule
    with part(_SOLVING):
        if instance.calendar:
            rule = _solve_by_night(instance, lp, _SOLVING * budget)
        elif instance.routes:
            rule = _solve_by_station(instance, lp, _SOLVING * budget)
        elif instance.has_lead:
            rule = BookingRule(instance, lp, decomposed(instance))
        else:
            rule = _solve(StockRule(instance, lp, decomposed(instance)), lp, _SOLVING * budget)
    with part(_TUNING):
        tuned = tune(rule, _TUNING * budget)
    return {"untuned": rule} if tuned is rule else {"tuned": tuned, "untuned": rule}


def _rounds(outline: Outline, budget: float, most: int, samples: int = 1) -> tuple[int, int] | None:
    """Of step 2, and the episodes in each. None if not even one simulation is affordable."""
    run = priced_run(outline.fluid.instance)
    solving, least = (
        samples * decomposition_cost(outline.fluid),
        run.fixed + _FEWEST_EPISODES * run.episode,
    )
    if budget < least:
        return None
    rounds = min(int((budget - least) / (least + solving)), most)
    return rounds, min(run.episodes((budget - rounds * solving) / (rounds + 1)), _MOST_EPISODES)


def _solve_by_night(instance: Instance, lp: LPSolution, budget: float) -> NightRule:
    rule = NightRule(instance, lp, decomposed_by_night(instance))
    rounds, episodes = _rounds(lp.outline, budget, _ROUNDS_BY_NIGHT) or (0, 0)
    for number in range(rounds):
        simulated = rule.calibrate(episodes, derive_seed("calibration", number))
        prices = (1 - _NEW_WEIGHT) * rule.values.prices + _NEW_WEIGHT * simulated
        with part(1 / rounds):
            rule = NightRule(instance, lp, NightValues(lp.outline.fluid, prices))
    return rule


def night_rule(instance: Instance) -> NightRule:
    """Step 2 alone, for a calendar."""
    return _solve_by_night(instance, shared_lp(instance), _SOLVING * _usual_budget(instance))


def _solve_by_station(instance: Instance, lp: LPSolution, budget: float) -> TripRule:
    rule = TripRule(instance, decomposed_by_station(instance))
    rounds, episodes = _rounds(lp.outline, budget, _ROUNDS_BY_STATION, SAMPLES) or (0, 0)
    for number in range(rounds):
        samples = rule.sample(min(episodes, _ENOUGH_FLEETS), derive_seed("calibration", number))
        with part(1 / rounds):
            rule = TripRule(instance, StationValues(lp.outline, (rule.values, samples)))
    return rule


def _solve(rule: StockRule, lp: LPSolution, budget: float) -> StockRule:
    """Step 2, a damped search for costs that make themselves the usual ones."""
    instance, outline = rule.instance, lp.outline
    if not (affordable := _rounds(outline, budget, _MOST_ROUNDS)):
        return rule
    rounds, episodes = affordable
    other_costs = outline.fluid.costs_by_use(outline.prices)
    values = StockValues(outline.fluid)
    for number in range(rounds):
        simulated = rule.calibrate(episodes, derive_seed("calibration", number))
        other_costs = (1 - _NEW_WEIGHT) * other_costs + _NEW_WEIGHT * simulated
        with part(1 / (rounds + 1)):
            decompose(values, outline.sales, other_costs)
        rule = StockRule(instance, lp, values)
    rule.usual_costs = rule.calibrate(episodes, derive_seed("calibration", -1), True).sum(axis=3)
    return rule
