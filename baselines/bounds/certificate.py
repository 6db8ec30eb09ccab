"""The best feasible plan and the best upper bound that a solve has proved so far."""

import time

import numpy as np

from baselines.bounds.flows import Flows
from baselines.bounds.mixture import Mixture, Pool
from rental_env.arrays import Floats, Ints

EXACT = 1e-9  # a relative gap this small is rounding error


class OutOfTime(Exception):
    pass


class Certificate:
    """Neither side trusts the solver: plans are made feasible, and any prices give a bound."""

    def __init__(self, flows: Flows, target: float, seconds: float) -> None:
        self.flows, self.pool, self.target = flows, Pool(flows), max(target, 1e-12)
        self._deadline = time.monotonic() + seconds
        m, horizon, n = flows.shape
        nothing = np.zeros((m, horizon, 1))
        self.plan = Mixture(flows, self.pool, nothing.astype(np.int32), nothing)
        self.prices: Floats = np.zeros((horizon, n))
        self.lower, self.upper = 0.0, np.inf
        self.fees = flows.instance.fees * flows.active

    @property
    def gap(self) -> float:
        return max(1 - self.lower / self.upper, 0.0) if self.upper > 0 else 0.0

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def finished(self) -> bool:
        return self.gap <= self.target or self.seconds_left <= 0

    def try_plan(self, plan: Mixture) -> None:
        plan, revenue = plan.within_capacity()
        if revenue > self.lower:
            self.plan, self.lower = plan, revenue

    def try_prices(self, prices: Floats, costs: Floats) -> tuple[Ints, Floats]:
        """The best assortment and its net value for each type and period, at these prices.

        By weak duality, those values plus the price of all capacity bound the LP from above.
        """
        instance, (m, horizon, _) = self.flows.instance, self.flows.shape
        best, values = np.empty((m, horizon), np.int32), np.empty((m, horizon))
        free = not prices.any()  # then every period poses the same problem
        # Small batches let the deadline and Ctrl-C through under a slow choice model.
        batch = horizon if free else 8192 if instance.demand.is_plain_mnl else 32
        for z in range(m):
            for start in range(0, horizon, batch):
                if self.seconds_left <= 0 and self.upper < np.inf:
                    raise OutOfTime
                periods = slice(start, start + batch)
                net = (self.fees[z] - costs[z, periods])[: 1 if free else None]
                offers, values[z, periods] = instance.demand.best_offers(np.full(len(net), z), net)
                best[z, periods] = self.pool.add(z, offers)
        upper = float((values * self.flows.demand).sum() + prices.sum(axis=0) @ instance.capacity)
        if upper < self.upper:
            self.prices, self.upper = prices.copy(), upper
        return best, values
