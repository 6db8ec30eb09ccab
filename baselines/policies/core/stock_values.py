"""One small DP for each resource, for the revenue that one more rental would displace.

Without returns the DP is exact. With k units out, the marginal value of stock is D[t](k), and

    D[t](k) = D[t + 1](k) + sum over types of arrival * (g(k) - g(k + 1)),

where g(k) is the expected net revenue from one customer when a unit costs D[t + 1](k).

With returns, a rental displaces revenue only while it is out. So compare two worlds, with k and
k + 1 units out. In period t the second earns less by `loss[t](k)`, and k moves as a chain: up when
the second world rents, and down as units return at the rate of a fluid plan. Then

    cost[t](k) = sum over lags d >= 1 of P(duration > d) * E[loss[t + d](k then)].

To make that sum recursive, time since the rental runs through a few geometric stages, and each
survival curve is fitted as a weighted sum of the chances of being in each (`stages.py`). With
B[t, s](k) for the expected loss within stage s, and r[s] for the rate of leaving it:

    1. A[s] = B[t + 1, s], averaged over the returns before period t + 1
    2. cost[t](k) = sum over s of weight[s] * A[s](k)
    3. each customer responds to fees less that cost, which gives loss[t] and the chance of a rise
    4. B[t, s] = (1 - r[s]) A[s] + r[s - 1] A[s - 1], averaged over a rise, plus loss[t] if s = 0

With one stage that is never left, this is the recursion for D. A rental of q units costs the sum
of cost[t](k) up to cost[t](k + q - 1), and raises k by q.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.bounds import FluidModel
from baselines.common import NotApplicable, require_memory, tracked
from baselines.policies.core.base import start_period
from baselines.policies.core.stages import STAGES, fit_stages
from baselines.policies.core.stock_kernels import (
    expect_returns,
    follow_plan,
    look_up,
    price,
    step_back,
)
from rental_env.engine import View
from rental_env.problem import AMOUNT, RESOURCE
from rental_env.support import Array, Floats, Ints, for_kernel, limits, offsets

MOST_COSTS = 2 * limits.TABLE_ENTRIES

# Step 3 for one period. From each class's cost in each state, infinite where too little is left, it
# adds up each state's expected net revenue, and its expected rentals of each class.
Response = Callable[[int, Floats, Floats, Floats], None]


class Layout(NamedTuple):
    """States lie resource by resource along one axis: none out, one out, ..., all out.

    Rentals that take the same amount of a resource for the same duration form a class there.
    """

    first: Ints  # (resources + 1,): where each resource's states begin
    uses: Ints  # as in `Usage`
    of_use: Ints  # (types, products, uses): the class, or -1 if there is no such rental
    duration: Ints  # (resources, classes)
    amount: Ints  # (resources, classes); 0 where a resource has fewer classes

    @staticmethod
    def of(fluid: FluidModel) -> "Layout":
        instance = fluid.instance
        uses = fluid.usage.uses
        z, i, k = np.nonzero(fluid.possible[..., None] & (uses[..., AMOUNT] > 0))
        terms = [uses[i, k, RESOURCE], instance.duration_index[z, i], uses[i, k, AMOUNT]]
        (resource, *fields), which = np.unique(terms, axis=1, return_inverse=True)
        place = np.arange(len(resource)) - np.searchsorted(resource, resource)
        of_use = np.full((*fluid.possible.shape, uses.shape[1]), -1)
        of_use[z, i, k] = place[which.ravel()]
        classes = np.zeros((2, len(instance.capacity), place.max(initial=0) + 1), dtype=np.int64)
        classes[:, resource, place] = fields
        units = np.minimum(instance.capacity, classes[1].max(axis=1) * instance.horizon).clip(1)
        return Layout(offsets(units + 1), uses, of_use, *classes)

    def table_size(self, periods: int) -> int:
        return periods * self.amount.shape[1] * int(self.first[-1])


class StockValues:
    def __init__(self, fluid: FluidModel) -> None:
        self.fluid = fluid
        self.layout = Layout.of(fluid)
        m, horizon, n = fluid.shape
        states = int(self.layout.first[-1])
        if (size := self.layout.table_size(horizon)) > MOST_COSTS:
            raise NotApplicable(
                f"its table of costs has a size of {size:,}, above the limit of {MOST_COSTS:,}"
            )
        plan = 8 * horizon * n * (m * (2 + fluid.usage.uses.shape[1]) + 6)
        require_memory("its dynamic programs", 4 * size + plan + 32 * STAGES * (horizon + states))
        # (horizon, classes, states), in `fluid.unit`, so that they round alike in every currency.
        # Units beyond the last have the cost of the last.
        self.costs: Floats = np.zeros((horizon, self.layout.amount.shape[1], states), np.float32)

    def solve(self, return_rates: Floats, respond: Response, first: int = 0) -> None:
        """Fill `costs` back to period `first`. `return_rates` is (horizon, resources)."""
        layout = self.layout
        horizon, classes, states = self.costs.shape
        rates, weights = fit_stages(self.fluid)
        weights = weights[layout.duration]
        before, after = np.zeros((2, states, len(rates)))  # B and A
        costs, offered_at, rentals = np.zeros((3, classes, states))
        earned = np.zeros(states)
        scratch = np.zeros(states + 1)
        for t in tracked(reversed(range(first, horizon)), horizon - first):
            expect_returns(layout.first, return_rates[t], before, after, scratch)
            price(layout.first, layout.amount, weights, after, costs, offered_at)
            np.divide(costs, self.fluid.unit, out=self.costs[t], casting="same_kind")
            earned[:] = rentals[:] = 0
            respond(t, offered_at, earned, rentals)
            step_back(layout.first, layout.amount, rates, costs, earned, rentals, after, before)

    def solve_for_sales(self, sales: Floats, selective: bool) -> None:
        """Solve for fixed expected rentals. If `selective`, those that do not pay are refused."""
        fees = self.fluid.instance.fees
        first, uses, of_use, _, _ = self.layout

        def respond(t: int, costs: Floats, earned: Floats, rentals: Floats) -> None:
            follow_plan(first, uses, of_use, fees, sales, t, selective, costs, earned, rentals)

        self.solve(self.fluid.return_rates(sales), respond)

    def cost(self, view: View, units_out: Array | None = None) -> Floats:
        """(batch, products): the revenue that each rental to this customer would displace.

        `units_out` is (batch, resources), in place of what the view shows, and may have fractions.
        """
        out = self.fluid.instance.capacity - view.stock if units_out is None else units_out
        costs = np.zeros((len(out), self.fluid.shape[2]))
        first, uses, of_use, _, _ = self.layout
        when = view.customer, start_period(view) // self.fluid.stride, for_kernel(out, np.float64)
        look_up(self.costs, first, uses, of_use, *when, costs)
        return costs * self.fluid.unit
