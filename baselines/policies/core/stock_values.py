"""One small DP for each product, for the revenue that one more rental would displace.

Follow one tagged unit that stays out. In each period its absence costs a `loss`, which depends on
how many other units are out, and that number moves as a birth-and-death chain. A rental displaces
the sum of those losses, weighted by its own survival curve. To keep that sum recursive, survival
curves are written as mixtures of the time spent in a few geometric stages.

Without returns there is one stage, and the cost is exactly the marginal value of stock.
"""

from collections.abc import Callable

import numpy as np

from baselines.bounds import FluidModel
from baselines.common import NotApplicable, require_memory
from rental_env.engine import View, unit_counts
from rental_env.support import Floats, Ints, compiled, limits, offsets

# From a period and each row's own net fee: its chance of a rental, and its expected net revenue.
Response = Callable[[int, Floats], tuple[Floats, Floats]]

MOST_COSTS = 2 * limits.TABLE_ENTRIES
_STAGES = 10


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
        stages = 8 * _STAGES * (4 * horizon + 5 * int(self.first[-1]) + 4 * self._rows)
        require_memory("its dynamic programs", table + plan + stages + each_row * self._rows)

    def solve(self, return_rates: Floats, respond: Response) -> None:
        fluid, states, size = self.fluid, self._states, len(self._in_stock)
        rates, weights = _stages(fluid)
        rates, weights = rates[:, None], weights[self.types, self.products].T
        fees, in_stock = fluid.instance.fees[self.types, self.products], self._in_stock[states]
        # The expected loss within each stage, before and after a period's customer.
        before, after = np.zeros((2, len(rates), size))
        for t in reversed(range(fluid.shape[1])):
            _expect_returns(self.first, return_rates[t], before, after, np.empty(size + 1))
            costs = (weights * after.take(states, axis=1)).sum(axis=0)
            self.costs[self.types, t, states] = costs / fluid.unit
            sold, earned = respond(t, (fees - costs) * in_stock)
            sold, arrives, loss = sold * in_stock, fluid.demand[self.types, t], np.zeros(len(costs))
            # The next row has one more unit out. Value its offer at this row's cost.
            loss[:-1] = earned[:-1] - earned[1:] - sold[1:] * np.diff(costs)
            before = after * (1 - rates)
            before[1:] += (after * rates)[:-1]
            rises = np.minimum(np.bincount(states, arrives * sold, size), 1)
            before[:, :-1] += np.diff(before) * rises[1:]
            before[0] += np.bincount(states, arrives * loss, size)
            before *= self._in_stock
        last = self.first[1:] - 1
        self.costs[:, :, last] = self.costs[:, :, last - 1]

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


def _stages(fluid: FluidModel) -> tuple[Floats, Floats]:
    """The rate of leaving each stage, and each type's survival as (types, products, stages)."""
    instance, horizon = fluid.instance, fluid.shape[1]
    lengths = instance.mean_durations[fluid.active & fluid.returns]
    if not len(lengths):
        return np.zeros(1), np.ones((*fluid.active.shape, 1))
    shortest = max(lengths.min() / 12, 1)
    longest = max(shortest, min(lengths.max() / 1.5, horizon / 3))
    rates = np.append(1 / np.geomspace(shortest, longest, _STAGES - 1), 0)
    inside = np.zeros((horizon, _STAGES))
    _time_in_stages(rates, inside)
    # A light penalty on jumps between stages keeps the least-squares weights tame.
    fit = np.linalg.pinv(np.vstack([inside, 0.02 * np.diff(np.eye(_STAGES), axis=0)]))[:, :horizon]
    weights = [fit @ duration.survival(horizon + 1)[1:] for duration in instance.durations]
    return rates, np.array(weights)[instance.duration_index]


@compiled
def _time_in_stages(rates: Floats, inside: Floats) -> None:
    inside[0, 0] = 1.0
    for lag in range(1, len(inside)):
        entering = 0.0
        for stage in range(len(rates)):
            leaving = inside[lag - 1, stage] * rates[stage]
            inside[lag, stage], entering = inside[lag - 1, stage] - leaving + entering, leaving


@compiled
def _expect_returns(first: Ints, rates: Floats, values: Floats, after: Floats, pmf: Floats) -> None:
    """after[:, k] = the mean of values[:, k - Binomial(k, rate)], by Pascal's rule in a band."""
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
            high += pmf[high + 1] > 1e-13
            low += pmf[low] < 1e-13
