"""The rule of `lookahead` for walk-in customers.

The table knows only how many units of a resource itself are out. So:

    out  = units out + returns * (units expected out a little later - what is usual, given out)
    cost = the sum over its resources of table[type, period](out)
    net  = fee - scale * (cost + own * surprise + substitutes * the substitutes' surprises)

where a surprise is a product's cost less its usual cost in that period.
"""

import copy
from typing import Self

import numpy as np

from baselines.bounds import shared_lp
from baselines.policies.cited import decompose, decomposed
from baselines.policies.core import (
    Projection,
    StockValues,
    for_customer,
    overlap,
    planned_rentals,
    steps,
)
from baselines.policies.ours.lookahead.rules import NEW_WEIGHT, Knob, Rule
from rental_env.engine import View, plain_action
from rental_env.problem import RESOURCE, Instance
from rental_env.support import Bools, Floats, Ints, compiled

_LAG_OF_A_RENTAL = 8  # "a little later" is a typical rental over this: near enough to matter now
_FLAT = 1e-9  # added to a variance, so that a stock that never varies has a slope of 0


class StockRule(Rule):
    """Until `solved_again` has learnt what is usual, it is `decomposition`."""

    ROUNDS = 5
    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.08),
        "returns": Knob(0.7, 0.8),
        "substitutes": Knob(0.4, 0.35),
        "own": Knob(0.0, 0.2),
    }

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        # These two are off until a simulation has shown what is usual.
        self.knobs |= {"returns": 0.0, "substitutes": 0.0}
        outline = self._outline = shared_lp(instance).outline
        fluid = outline.fluid
        self._values = decomposed(instance)
        self._other_costs = fluid.costs_by_use(outline.prices)  # what the DPs charge each other
        self._usual_costs: Floats | None = None
        self._overlap = overlap(outline)
        self._returning = bool(fluid.returns.any()) and instance.start is None  # needs a ledger
        renting = planned_rentals(outline) * fluid.returns
        typical = np.average(instance.mean_durations, weights=renting) if self._returning else 1
        self._lag = np.array([max(round(typical / _LAG_OF_A_RENTAL), 1)])
        self._projection = Projection(instance, int(self._lag[0]))
        # What is usual is learnt for windows of periods, which an episode visits about once each.
        blocks_a_step = round(instance.horizon / steps(instance) / fluid.stride)
        self._window = fluid.stride * max(blocks_a_step, 1)
        windows = instance.horizon // self._window + 1
        # For each window and resource, the level and slope of the line from out now to out later.
        self._usual_out = np.zeros((2, windows, len(instance.capacity)))

    @property
    def live_knobs(self) -> list[str]:
        live = {"returns": self._returning, "substitutes": self._overlap.any()}
        return [name for name in self.knobs if live.get(name, True)]

    def net_fees(self, view: View) -> Floats:
        out = (self.instance.capacity - view.stock).astype(float)
        later = self._out_later(view) if self.observation == "ledger" else None
        return self._net_fees(view, out, later)

    def _net_fees(self, view: View, out: Floats, later: Floats | None) -> Floats:
        knobs = self.knobs
        if later is not None:
            level, slope = self._usual_out.take(view.period // self._window, axis=1)
            out = out + knobs["returns"] * (later - level - slope * out)
        costs = self._values.cost(view, out)
        if self._usual_costs is not None:
            surprises = costs - for_customer(self._usual_costs, view, self._values.fluid)
            costs += knobs["own"] * surprises + knobs["substitutes"] * (surprises @ self._overlap)
        return self.fees(view) - knobs["scale"] * costs

    def _out_later(self, view: View) -> Floats:
        return self._projection.units_out(view, self._lag)[..., 0]

    def solved_again(self, episodes: int, seed: int) -> Self:
        """The other resources are charged their mean costs, and no longer their LP prices."""
        rule = copy.copy(self)
        chances, rule._usual_out = self._usual_stock(episodes, seed)
        simulated = self._mean_costs(chances)
        rule._other_costs = (1 - NEW_WEIGHT) * self._other_costs + NEW_WEIGHT * simulated
        rule._values = StockValues(self._outline.fluid)
        decompose(rule._values, self._outline.sales, rule._other_costs)
        rule._usual_costs = rule._mean_costs(chances).sum(axis=3)
        rule.knobs = self.knobs | {name: self.KNOBS[name].start for name in self.live_knobs}
        if self._returning:
            rule.observation = "ledger"
        return rule

    def _usual_stock(self, episodes: int, seed: int) -> tuple[Floats, Floats]:
        """In episodes under this rule: the chance of each state by period, and `_usual_out`."""
        first = self._values.layout.first
        visits = np.zeros((self._usual_out.shape[1], first[-1]))
        sums = np.zeros((5, *self._usual_out.shape[1:]))

        def act(view: View) -> Bools:
            out = (self.instance.capacity - view.stock).astype(float)
            later = np.ascontiguousarray(self._out_later(view)) if self._returning else out
            _count(view.period // self._window, out, later, first, visits, sums)
            offers = self.best_offers(view, self._net_fees(view, out, later))
            return plain_action(self.instance, offers)

        self.simulate(act, episodes, seed, "ledger" if self._returning else "compact")
        # A window that nobody visited is like the last that somebody did, or else the first.
        seen = sums[0, :, 0] > 0
        like = np.maximum.accumulate(np.where(seen, np.arange(len(seen)), seen.argmax()))
        out, later, square, product = sums[1:, like] / sums[0, like]
        slope = (product - out * later) / ((square - out**2).clip(0) + _FLAT)
        chances = visits[like] / sums[0, like, :1]
        windows = np.arange(len(self._values.costs)) * self._values.fluid.stride // self._window
        return chances[windows], np.array([later - slope * out, slope])

    def _mean_costs(self, chances: Floats) -> Floats:
        """(types, periods, products, uses), from the chance of each state in each period."""
        first, uses, of_use, _, amount = self._values.layout
        fluid = self._values.fluid
        costs = np.zeros((*fluid.shape, uses.shape[1]))
        for z, i, k in np.argwhere(of_use >= 0):
            r = uses[i, k, RESOURCE]
            c = of_use[z, i, k]
            states = slice(first[r], first[r + 1])
            own = self._values.costs[:, c, states] * np.float64(fluid.unit)
            # To the other resources, one that is out is as good as one that costs the whole fee.
            short = own[:, max(self.instance.capacity[r] - amount[r, c] + 1, 0) :]
            np.maximum(short, self.instance.fees[z, i], out=short)
            costs[z, :, i, k] = np.einsum("ts,ts->t", own, chances[:, states])
        return costs


@compiled
def _count(
    window: Ints, out: Floats, later: Floats, first: Ints, visits: Floats, sums: Floats
) -> None:
    for b in range(len(out)):
        w = window[b]
        for r in range(out.shape[1]):
            x = out[b, r]
            y = later[b, r]
            visits[w, min(first[r] + int(x), first[r + 1] - 1)] += 1
            for k, term in enumerate((1.0, x, y, x * x, x * y)):
                sums[k, w, r] += term
