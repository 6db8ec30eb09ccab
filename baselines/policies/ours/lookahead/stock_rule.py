"""The rule of `lookahead` without advance booking.

The table knows only how many units of a resource itself are out. So:

    out  = units out + returns * (units expected out a little later - what is usual, given out)
    cost = the sum over its resources of table[type, period](out)
    net  = fee - scale * (cost + own * surprise + substitutes * the substitutes' surprises)

where a surprise is a product's cost less its usual cost in that period. At the knobs' starting
values, this is `decomposition`.
"""

import numpy as np

from baselines.bounds import LPSolution
from baselines.policies.core import Projection, StockValues, for_customer
from baselines.policies.ours.lookahead.rules import Knob, Rule
from rental_env.engine import View
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Floats

_LAG_OF_A_RENTAL = 8  # "a little later" is a typical rental over this: near enough to matter now
_TRACE = 1e-12  # of sales, so that a product which the plan never sells still has substitutes
_FLAT = 1e-9  # added to a variance, so that a stock that never varies has a slope of 0


class StockRule(Rule):
    """`calibrate` must run before any knob but `scale` is turned."""

    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.08),
        "returns": Knob(0.0, 1.0),
        "substitutes": Knob(0.0, 0.4),
        "own": Knob(0.0, 0.2),
    }

    def __init__(self, instance: Instance, lp: LPSolution, values: StockValues) -> None:
        super().__init__(instance)
        self._values, self._projection = values, Projection(instance)
        fluid = lp.plan.fluid
        sales = lp.sales.sum(axis=1) + _TRACE * fluid.active
        self._overlap, self._returning = _overlap(sales), fluid.returns.any()
        self.observation = "ledger" if self._returning else "compact"
        renting = sales * fluid.returns
        typical = np.average(instance.mean_durations, weights=renting) if self._returning else 1
        self._lag = np.array([max(round(typical / _LAG_OF_A_RENTAL), 1)])
        self.usual_costs = lp.costs
        # For each period and resource, the level and slope of the line from out now to out later.
        self._usual_out = np.zeros((2, instance.horizon, len(instance.capacity)))

    def net_fees(self, view: View) -> Floats:
        costs = self._values.cost(view, self._effective_out(view))
        return self.fees(view) - self.knobs["scale"] * self._with_surprises(view, costs)

    def _effective_out(self, view: View) -> Floats:
        out = (self.instance.capacity - view.stock).astype(float)
        if not (self.knobs["returns"] and self._returning):
            return out
        level, slope = self._usual_out.take(view.period, axis=1, mode="clip")
        return out + self.knobs["returns"] * (self._out_later(view) - level - slope * out)

    def _with_surprises(self, view: View, costs: Floats) -> Floats:
        substitutes, own = self.knobs["substitutes"], self.knobs["own"]
        if not (substitutes or own):
            return costs
        mix = substitutes * self._overlap + own * np.eye(len(self._overlap))
        return costs + (costs - for_customer(self.usual_costs, view)) @ mix

    def _out_later(self, view: View) -> Floats:
        return self._projection.units_out(view, self._lag)[..., 0]

    def calibrate(self, view: View, usual_costs: Floats) -> None:
        """Learn what is usual in this period from a batch of episodes, with costs by use."""
        t, out = view.period[0], self.instance.capacity - view.stock
        (first, uses, of_use, _, _), fees = self._values.layout, self.instance.fees[..., None]
        resources, amounts = uses[..., RESOURCE], uses[..., AMOUNT]
        states = (first[:-1] + np.minimum(out, np.diff(first) - 1))[:, None, resources]
        costs = self._values.costs[t][of_use, states] * np.float64(self._values.fluid.unit)
        # To the other resources, one that is out is as good as one whose cost is above the fee.
        costs = np.where(view.stock[:, None, resources] >= amounts, costs, np.maximum(costs, fees))
        usual_costs[:, t] = costs.mean(axis=0) * (of_use >= 0)
        later = self._out_later(view) if self._returning else out
        slope = ((out - out.mean(axis=0)) * later).mean(axis=0) / (out.var(axis=0) + _FLAT)
        self._usual_out[:, t] = later.mean(axis=0) - slope * out.mean(axis=0), slope


def _overlap(sales: Floats) -> Floats:
    """[j, i]: the share of other product j in what the buyers of product i rent."""
    overlap = (sales / np.maximum(sales.sum(axis=1, keepdims=True), 1e-300)).T @ sales
    np.fill_diagonal(overlap, 0)
    return overlap / np.maximum(sales.sum(axis=0), 1e-300)
