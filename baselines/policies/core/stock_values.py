"""One small DP for each product, for the revenue that one more rental would displace.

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

With one stage that is never left, this is the recursion for D.
"""

from collections.abc import Callable

import numpy as np

from baselines.bounds import FluidModel
from baselines.common import NotApplicable, require_memory
from baselines.policies.core.stages import STAGES, fit_stages
from rental_env.engine import View, unit_counts
from rental_env.support import Floats, Ints, compiled, limits, offsets

# From a period and each row's own net fee: its chance of a rental, and its expected net revenue.
Response = Callable[[int, Floats], tuple[Floats, Floats]]

MOST_COSTS = 2 * limits.TABLE_ENTRIES
_NEGLIGIBLE = 1e-13  # the chance of a number of returns


class StockValues:
    """States lie product by product along one axis: none out, one out, ..., all out.

    A row is a type together with a state of a product that the type may rent.
    """

    def __init__(self, fluid: FluidModel) -> None:
        units, (m, horizon, n) = unit_counts(fluid.instance), fluid.shape
        self.fluid, self.first = fluid, offsets(units + 1)
        if (size := m * horizon * int(self.first[-1])) > MOST_COSTS:
            raise NotApplicable(
                f"types times periods times units is {size:,}, above the limit of {MOST_COSTS:,}"
            )
        self._rows = int((fluid.possible @ (units + 1)).sum())
        self.require_memory()
        product = np.repeat(np.arange(n), units + 1)
        self._in_stock = np.arange(len(product)) - self.first[product] < units[product]
        self.types, self._states = np.nonzero(fluid.possible[:, product])
        self.products = product[self._states]
        # (types, horizon, states), in `fluid.unit`, so that they round alike in every currency.
        # A state with no stock has the cost of the last unit.
        self.costs: Floats = np.zeros((m, horizon, len(product)), dtype=np.float32)

    def require_memory(self, each_row: int = 0) -> None:
        """For the table, the plan that it follows, and a period's work with these bytes more."""
        m, horizon, n = self.fluid.shape
        table, plan = 4 * m * horizon * int(self.first[-1]), 8 * horizon * n * (3 * m + 6)
        stages = 8 * STAGES * (4 * horizon + 5 * int(self.first[-1]) + 4 * self._rows)
        require_memory("its dynamic programs", table + plan + stages + each_row * self._rows)

    def solve(self, return_rates: Floats, respond: Response) -> None:
        """Fill `costs`, backwards in time. `return_rates` is (horizon, products)."""
        fluid, size = self.fluid, len(self._in_stock)
        rates, weights = fit_stages(fluid)
        weights = weights[self.types, self.products].T
        before, after = np.zeros((2, len(rates), size))  # B and A
        for t in reversed(range(fluid.shape[1])):
            _expect_returns(self.first, return_rates[t], before, after, np.empty(size + 1))
            costs = (weights * after.take(self._states, axis=1)).sum(axis=0)
            self.costs[self.types, t, self._states] = costs / fluid.unit
            loss, rises = self._loss_and_rises(t, costs, respond)
            before = self._step_back(after, rates[:, None], loss, rises)
        last = self.first[1:] - 1
        self.costs[:, :, last] = self.costs[:, :, last - 1]

    def _loss_and_rises(self, t: int, costs: Floats, respond: Response) -> tuple[Floats, Floats]:
        """Step 3, from each row's cost to each state's loss and chance of a rental."""
        states, size = self._states, len(self._in_stock)
        fees, in_stock = self.fluid.instance.fees[self.types, self.products], self._in_stock[states]
        sold, earned = respond(t, (fees - costs) * in_stock)
        sold, arrives = sold * in_stock, self.fluid.demand[self.types, t]
        # The next row is the second world. Its rental moves the chain, which accounts for the
        # difference in cost, so the loss values that world's offer at this row's cost.
        loss = np.zeros(len(costs))
        loss[:-1] = earned[:-1] - earned[1:] - sold[1:] * np.diff(costs)
        rises = np.minimum(np.bincount(states, arrives * sold, size), 1)
        return np.bincount(states, arrives * loss, size), rises

    def _step_back(self, after: Floats, rates: Floats, loss: Floats, rises: Floats) -> Floats:
        """Step 4, from A to B."""
        before = after * (1 - rates)
        before[1:] += (after * rates)[:-1]
        before[:, :-1] += np.diff(before) * rises[1:]
        before[0] += loss
        return before * self._in_stock

    def solve_for_sales(self, sales: Floats, selective: bool) -> None:
        """Solve for fixed expected rentals. If `selective`, those that do not pay are refused."""
        chances = sales / np.maximum(self.fluid.demand, 1e-300)[..., None]

        def respond(t: int, net_fees: Floats) -> tuple[Floats, Floats]:
            sold = chances[self.types, t, self.products] * (net_fees >= 0 if selective else 1)
            return sold, sold * net_fees

        self.solve(self.fluid.return_rates(sales), respond)

    def cost(self, view: View) -> Floats:
        """(batch, products): the revenue that renting one more unit to this customer displaces."""
        _, horizon, size = self.costs.shape
        rows = (view.customer * horizon + view.period) * size
        at = rows[:, None] + (self.first[:-1] + self.fluid.instance.capacity) - view.stock
        return self.costs.take(at, mode="clip") * np.float64(self.fluid.unit)


@compiled
def _expect_returns(first: Ints, rates: Floats, values: Floats, after: Floats, pmf: Floats) -> None:
    """Step 1: after[:, k] = the mean of values[:, k - Binomial(k, rate)], by Pascal's rule."""
    for i in range(len(rates)):
        rate, low, high = rates[i], 0, 0
        pmf[0] = 1.0
        for state in range(first[i], first[i + 1]):
            for row in range(len(values)):
                total = mass = 0.0
                for back in range(low, high + 1):
                    total += pmf[back] * values[row, state - back]
                    mass += pmf[back]
                after[row, state] = total / mass
            pmf[high + 1] = 0.0
            for back in range(high + 1, low, -1):
                pmf[back] = pmf[back] * (1 - rate) + pmf[back - 1] * rate
            pmf[low] *= 1 - rate
            high += pmf[high + 1] > _NEGLIGIBLE
            low += pmf[low] < _NEGLIGIBLE
