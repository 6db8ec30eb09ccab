"""One small DP for each product over its units out, which all come back at a common rate."""

from collections.abc import Callable

import numpy as np

from baselines.errors import NotApplicable
from baselines.policies.base import start_period
from rental_env import limits
from rental_env.arrays import Floats, Ints, offsets
from rental_env.compiled import compiled
from rental_env.instance import Instance
from rental_env.observations import View
from rental_env.tables import unit_counts


class StockValues:
    """States lie product by product along one axis: none out, one out, ..., all out."""

    def __init__(self, instance: Instance) -> None:
        units = unit_counts(instance)
        self._instance, self._units, self.first = instance, units, offsets(units + 1)
        size = instance.horizon * int(self.first[-1])
        if size > limits.TABLE_ENTRIES:
            raise NotApplicable(
                f"periods times units is {size:,}, above the limit of {limits.TABLE_ENTRIES:,}"
            )
        self.product = np.repeat(np.arange(len(units)), units + 1)
        self.out = np.arange(self.first[-1]) - self.first[self.product]
        self.in_stock = self.out < np.minimum(units, instance.capacity)[self.product]
        self.costs = np.zeros((instance.horizon, len(self.product)))  # of renting one more

    def solve(self, return_rates: Floats, gain: Callable[[int, Floats], Floats]) -> None:
        """`gain(period, costs)` is each state's expected revenue in that period, net of costs."""
        values, after = np.zeros((2, 1, len(self.product)))
        for t in reversed(range(self._instance.horizon)):
            expect_returns(self.first, return_rates[t], values, after, np.empty(values.size + 1))
            self.costs[t, :-1] = (after[0, :-1] - after[0, 1:]) * self.in_stock[:-1]
            values = after + gain(t, self.costs[t])

    def solve_for_sales(self, return_rates: Floats, sales: Floats, selective: bool) -> None:
        """Solve for fixed expected rentals. If `selective`, those that do not pay are refused."""
        fees = self._instance.fees[:, self.product]

        def gain(t: int, costs: Floats) -> Floats:
            net = np.maximum(fees - costs, 0) if selective else fees - costs
            return (sales[:, t, self.product] * net).sum(axis=0) * self.in_stock

        self.solve(return_rates, gain)

    def cost(self, view: View) -> Floats:
        """(batch, products): the value lost by renting one more unit now."""
        out = self._instance.capacity - view.stock
        at = (start_period(view) * self.costs.shape[1])[:, None] + self.first[:-1] + out
        return self.costs.take(at, mode="clip")


@compiled
def expect_returns(first: Ints, rates: Floats, values: Floats, after: Floats, pmf: Floats) -> None:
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
