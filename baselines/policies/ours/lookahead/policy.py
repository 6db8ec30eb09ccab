"""Builds `lookahead`: solve, calibrate, tune, and check against the simpler policies."""

import contextlib
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from baselines.bounds import LPSolution, expected_lp
from baselines.common import NotApplicable, require_memory
from baselines.policies.cited import (
    Decomposition,
    Greedy,
    InventoryBalancing,
    LinearValue,
    Rollout,
    decompose,
)
from baselines.policies.core import MOST_COSTS, Policy, StockValues
from baselines.policies.ours.bid_price import BidPrice
from baselines.policies.ours.lookahead.rules import BookingRule, Rule, StockRule
from baselines.policies.ours.lookahead.tuning import race, tune
from baselines.policies.ours.optimal import Optimal
from rental_env.engine import Reader, Simulator, View, ring_size, unit_counts
from rental_env.problem import Instance
from rental_env.support import Amount, Bools, Flag, Floats, checked, derive_seed

_RIVALS: dict[str, Callable[[Instance], Policy]] = {
    "decomposition": Decomposition,
    "linear-value": LinearValue,
    "rollout": Rollout,
    "bid-price": BidPrice,
    "inventory-balancing": InventoryBalancing,
    "greedy": Greedy,
}
_WORK = 2.4e7  # in units of a simulated step at the paper's size
_MOST_ROUNDS = 5


class Lookahead(Policy):
    """Offers the best assortment at fees less the revenue that each rental would displace."""

    observation = "ledger"
    handles_booking = True

    @checked
    def __init__(
        self,
        instance: Instance,
        effort: Annotated[Amount, Field(le=1000)] = 1.0,
        exact: Flag = True,
    ) -> None:
        super().__init__(instance)
        self._chosen: Policy
        with contextlib.suppress(NotApplicable):
            if exact:
                self._chosen = Optimal(instance, int(_WORK / 10 / max(_oracle_work(instance), 1)))
                self.details = {"costs": "exact"}
                return
        m, n = instance.fees.shape
        table = m * instance.horizon * int((unit_counts(instance) + 1).sum())
        # Three policies' tables of costs, unless those are refused, and ten arrays like the LP's.
        require_memory(
            "its rivals", 12 * table * (table <= MOST_COSTS) + 80 * m * instance.horizon * n
        )
        work, step = effort * _WORK, _step_work(instance)
        entrants: dict[str, Policy] = {}
        with contextlib.suppress(NotApplicable):
            rule = _solve(instance, expected_lp(instance), work / 3)
            entrants = {"tuned": tune(rule, 0.5 * work / step), "untuned": rule}
        for name, rival in _RIVALS.items():
            with contextlib.suppress(NotApplicable):
                entrants[name] = rival(instance)
        winner = race(entrants, 0.4 * work / step)
        self._chosen = entrants[winner]
        knobs: dict[str, Any] = getattr(self._chosen, "knobs", {})
        self.details = {"costs": winner} | {name: round(float(x), 3) for name, x in knobs.items()}

    def act(self, view: View) -> Bools:
        return self._chosen.act(view)


def _products(instance: Instance) -> int:
    """Those that play no part must not change the budget, or they would change the policy."""
    return max(int(instance.active.any(axis=0).sum()), 1)


def _oracle_work(instance: Instance) -> float:
    """Rough relative costs, from which the budget is shared out without looking at a clock."""
    n = _products(instance)
    return 0.03 * n if instance.demand.is_plain_mnl else 0.1 * n**2


def _step_work(instance: Instance) -> float:
    ledger = 0.004 * unit_counts(instance) @ instance.active.any(axis=0) + 0.02 * ring_size(
        instance
    )
    return float(
        ledger + 0.06 * _products(instance) * (1 + 4 * instance.has_lead) + _oracle_work(instance)
    )


def _solve(instance: Instance, lp: LPSolution, work: float) -> Rule:
    """Alternate between the displacement costs and what those make usual for the other products."""
    values = StockValues(lp.plan.fluid)
    rule = (BookingRule if instance.has_lead else StockRule)(instance, lp, values)
    decompose(values, lp.sales, lp.costs)
    if not isinstance(rule, StockRule):
        return rule
    rows = instance.active[values.types, values.products].sum()
    solving = instance.horizon * (rows * _oracle_work(instance) + 100)
    episodes = int(np.clip(work / 10 / instance.horizon / _step_work(instance), 32, 512))
    other_costs = lp.costs
    for number in range(int(np.clip(work / solving, 1, _MOST_ROUNDS))):
        other_costs = 0.4 * other_costs + 0.6 * _calibrate(rule, episodes, number)
        decompose(values, lp.sales, other_costs)
    rule.usual_costs = _calibrate(rule, episodes, -1)
    return rule


def _calibrate(rule: StockRule, episodes: int, number: int) -> Floats:
    instance, usual_costs = rule.instance, np.zeros(rule.usual_costs.shape)
    simulator, read = Simulator(instance, episodes, "ledger"), Reader(instance, ledger=True)
    seed = derive_seed("calibration", number)
    simulator.reset(range(seed, seed + episodes))

    def act(_: View) -> Bools:
        view = read(simulator.observe())
        rule.calibrate(view, usual_costs)
        return rule.action(view)

    simulator.play(act)
    return usual_costs
