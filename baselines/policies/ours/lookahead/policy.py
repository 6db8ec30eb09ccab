"""Builds `lookahead`.

1. Where the exact DP is cheap, use it and stop.
2. Solve `decomposition`'s DPs, then again with the other products charged their usual costs.
3. Tune the rule's knobs by simulation, and those of the Lagrangian bound's costs where it applies.
4. Race the result against the simpler policies, so that it is never much worse than any.
"""

import contextlib
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from baselines.bounds import FluidModel, LPSolution, quick_lagrangian, shared_lp
from baselines.common import NotApplicable, require_memory
from baselines.policies.cited import (
    Decomposition,
    Greedy,
    InventoryBalancing,
    LinearValue,
    Rollout,
    decompose,
)
from baselines.policies.core import MOST_COSTS, Layout, Policy, StockValues
from baselines.policies.ours.bid_price import BidPrice
from baselines.policies.ours.lookahead.booking_rule import BookingRule
from baselines.policies.ours.lookahead.lagrangian_rule import LagrangianRule
from baselines.policies.ours.lookahead.rules import Rule
from baselines.policies.ours.lookahead.stock_rule import StockRule
from baselines.policies.ours.lookahead.tuning import race, tune
from baselines.policies.ours.lookahead.work import solve_work, step_work
from baselines.policies.ours.optimal import Optimal
from baselines.policies.ours.static import Static
from rental_env.engine import Reader, Simulator, View
from rental_env.problem import Instance
from rental_env.support import Amount, Bools, Flag, Floats, checked, derive_seed

_RIVALS: dict[str, Callable[[Instance], Policy]] = {
    "decomposition": Decomposition,
    "linear-value": LinearValue,
    "rollout": Rollout,
    "bid-price": BidPrice,
    "inventory-balancing": InventoryBalancing,
    "greedy": Greedy,
    "static": Static,
}
_BUDGET = 2.4e7  # in the units of work.py: about twenty seconds at the paper's size
_SOLVING, _TUNING, _RACING = 1 / 3, 0.5, 0.4  # the most that each step takes of it
_TUNING_ONE = 0.1  # the same, for a rule with one knob
_EXACT_WORK = 1.5e10  # nanoseconds, roughly
_MOST_ROUNDS = 5  # of step 2
_CALIBRATING = 0.1  # of step 2's work, for each round's simulation
_FEWEST_EPISODES, _MOST_EPISODES = 32, 512  # in that simulation
_NEW_WEIGHT = 0.6  # of the costs just simulated. All of it makes the rounds swing to and fro.


class Lookahead(Policy):
    """Offers the best assortment at fees less the revenue that each rental would displace."""

    @checked
    def __init__(
        self,
        instance: Instance,
        effort: Annotated[Amount, Field(le=1000)] = 1.0,
        exact: Flag = True,
    ) -> None:
        super().__init__(instance)
        entrants = (_exact(instance) if exact else {}) or _approximate(instance, effort * _BUDGET)
        winner = race(entrants, _RACING * effort * _BUDGET / step_work(instance))
        self._chosen = entrants[winner]
        self.observation = self._chosen.observation
        knobs: dict[str, Any] = getattr(self._chosen, "knobs", {})
        self.details = {"costs": winner} | {name: round(float(x), 3) for name, x in knobs.items()}

    def act(self, view: View) -> Bools:
        return self._chosen.act(view)


def _exact(instance: Instance) -> dict[str, Policy]:
    try:
        return {"exact": Optimal(instance, int(_EXACT_WORK / instance.demand.oracle_cost))}
    except NotApplicable:
        return {}


def _approximate(instance: Instance, work: float) -> dict[str, Policy]:
    table = Layout.of(FluidModel(instance)).table_size(instance.horizon)
    # Three policies' tables of costs, unless those are refused, and ten arrays like the LP's.
    arrays = 3 * 4 * table * (table <= MOST_COSTS) + 10 * 8 * instance.horizon * instance.fees.size
    require_memory("its rivals", arrays)
    entrants: dict[str, Policy] = {}
    with contextlib.suppress(NotApplicable):
        rule = _solve(instance, shared_lp(instance), _SOLVING * work)
        entrants = {"tuned": tune(rule, _TUNING * work / step_work(instance)), "untuned": rule}
    if solution := quick_lagrangian(instance):
        rule = LagrangianRule(instance, solution)
        entrants["lagrangian"] = tune(rule, _TUNING_ONE * work / step_work(instance))
    for name, rival in _RIVALS.items():
        with contextlib.suppress(NotApplicable):
            entrants[name] = rival(instance)
    return entrants


def _solve(instance: Instance, lp: LPSolution, work: float) -> Rule:
    """Step 2, a damped search for costs that make themselves the usual ones."""
    values, other_costs = StockValues(lp.plan.fluid), lp.plan.fluid.costs_by_use(lp.prices)
    decompose(values, lp.sales, other_costs)
    if instance.has_lead:
        return BookingRule(instance, lp, values)
    rule = StockRule(instance, lp, values)
    affordable = _CALIBRATING * work / instance.horizon / step_work(instance)
    episodes = int(np.clip(affordable, _FEWEST_EPISODES, _MOST_EPISODES))
    for number in range(int(np.clip(work / solve_work(instance), 1, _MOST_ROUNDS))):
        simulated = _calibrate(rule, episodes, number)
        other_costs = (1 - _NEW_WEIGHT) * other_costs + _NEW_WEIGHT * simulated
        decompose(values, lp.sales, other_costs)
    rule.usual_costs = _calibrate(rule, episodes, -1).sum(axis=3)
    return rule


def _calibrate(rule: StockRule, episodes: int, number: int) -> Floats:
    """(types, horizon, products, uses): the mean costs in episodes that follow the rule."""
    instance = rule.instance
    usual_costs = np.zeros((*rule.usual_costs.shape, instance.usage.uses.shape[1]))
    simulator, read = (
        Simulator(instance, episodes, rule.observation),
        Reader(instance, rule.observation == "ledger"),
    )
    seed = derive_seed("calibration", number)
    simulator.reset(range(seed, seed + episodes))

    def act(_: View) -> Bools:
        view = read(simulator.observe())
        rule.calibrate(view, usual_costs)
        return rule.action(view)

    simulator.play(act)
    return usual_costs
