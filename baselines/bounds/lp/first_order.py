"""A primal-dual iteration on the expected LP. Each pass takes time linear in the horizon.

The LP chooses, for each type z and period t, a mixture of assortments, with expected sales x[z, t].
With K for the convolution that turns sales into units out, its saddle form is

    max over plans, min over prices p >= 0:   fees . x  -  p . (K x - capacity)

Chambolle and Pock's method alternates a proximal step on each side:

    1. x <- argmax (fees - K'p) . x - |x - x_old|^2 / (2 step)
    2. p <- max(0, p + dual_step * (K (2 x - x_old) - capacity))

with three changes. Step 1 only moves weight among a few assortments in each cell, which the oracle
renews after each round. Step 2 measures distance between the discounted sums of prices,
s[t] = p[t] + discount * s[t + 1], since K is nearly that sum and so is well conditioned there. And
the ratio of the two step sizes is rebalanced as it goes.

Nothing rests on convergence: the certificate proves whatever is reached.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from baselines.bounds.lp.certificate import Certificate
from baselines.bounds.lp.first_order_kernels import admit, distance_between, project, shift_weight
from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.plan import Plan
from baselines.bounds.lp.pool import Entries
from rental_env.support import Floats, Ints, deadlines, portable

_SLOTS = 4  # assortments in a cell, to begin with: the empty one, and three that take turns
_PASSES_PER_ROUND = 10  # a round of the oracle and the certificate costs about as much as these
_STEP = 0.3  # at first, in probability for each typical customer's worth of net fee
_BOLD_ROUNDS = 100  # with price steps of twice the size that is safe for every duration
_REBALANCE_EVERY = 8  # rounds: enough for the distances travelled to mean something
_PRIMAL_BIAS = 1.5  # in a rebalancing, since step 1 moves only one pair in each cell
_MOST_SHRINK = 30  # of the first step, so that a rebalancing cannot stall it
_MOST_GROWTH = 100
_CROWDED = 0.002  # the share of cells with every slot in use, above which all get more
_SOURCES = 6  # at most, among which a type of one-way trips is taken to spread its rentals
_MORE_SLOTS = 2  # that are added at a time
_SPARE_SLOTS = 4  # at most, beyond one for each product


def rounds(certificate: Certificate) -> Iterator[tuple[Plan, Floats]]:
    """Improve `certificate` without end, yielding the current plan and prices after each round."""
    plan, values = _greedy_plan(certificate)
    yield plan, np.zeros(certificate.prices.shape)
    iterate = _Iterate(certificate, plan, values)
    for number in itertools.count(1):
        for _ in range(_PASSES_PER_ROUND):
            iterate.move_prices(iterate.move_plan(), bold=number <= _BOLD_ROUNDS)
            deadlines.check()
        best, _ = certificate.try_prices(iterate.prices, iterate.costs)
        certificate.try_plan(iterate.plan)
        if number % _REBALANCE_EVERY == 0:
            iterate.rebalance()
        iterate.renew(best)
        yield iterate.plan, iterate.prices


def _greedy_plan(certificate: Certificate) -> tuple[Plan, Floats]:
    """The best assortments at no prices, thinned to fit, and each cell's value before thinning."""
    fluid = certificate.fluid
    shape = (*certificate.fluid.demand.shape, _SLOTS)
    plan = Plan(fluid, certificate.pool, np.zeros(shape, np.int32), np.zeros(shape))
    plan.support[:, :, 1], values = certificate.try_prices(np.zeros(certificate.prices.shape))
    plan.weights[:, :, 1] = 1
    certificate.try_plan(plan)
    plan.weights[:, :, 1] = certificate.plan.weights[:, :, 1 if certificate.lower else 0]
    plan.weights[:, :, 0] = 1 - plan.weights[:, :, 1]
    return plan, values


class _Metric(NamedTuple):
    """The distances of steps 1 and 2."""

    discount: Floats  # (resources,): that of a typical rental, or 1 if none returns
    stiffness: Floats  # (types, products): a longer rental weighs more in K, so it moves less
    load: Floats  # (resources,): a bound on |K|^2, so step * dual_step * load <= 1 is safe

    @staticmethod
    def of(fluid: FluidModel) -> "_Metric":
        lengths = fluid.lengths
        matrix = fluid.usage.matrix.astype(float)
        typical = portable.exp(fluid.mean_by_resource(portable.log(lengths)))
        longer = np.maximum(lengths / fluid.usage.scarcest(typical), 1)
        # By Cauchy and Schwarz, a product on several resources must be as many times as stiff.
        rows = np.count_nonzero(matrix, axis=1)
        weights = fluid.active @ matrix**2
        if fluid.relocation:  # a sum of all later prices is a unit's value, and a trip has two ends
            # A driver may take from any station, but an optimum uses few at a time.
            weights *= np.minimum(_SOURCES / fluid.active.sum(axis=1, keepdims=True).clip(1), 1)
            load = np.einsum("zt,zr->tr", fluid.demand, weights + _arriving(fluid)).max(axis=0)
            return _Metric(
                np.ones(len(load)), 2.0 * rows * np.ones(lengths.shape), 2 * load.clip(1e-12)
            )
        return _Metric(
            discount=np.where(fluid.resource_returns, 1 - 1 / np.maximum(typical, 1), 1.0),
            stiffness=rows * np.where(fluid.returns, longer**2, 1.0),
            load=2 * np.maximum(np.einsum("zt,zr->tr", fluid.demand, weights).max(axis=0), 1e-12),
        )


def _arriving(fluid: FluidModel) -> Floats:
    """(types, resources): the highest chance that one of a type's trips moves a unit there."""
    routes = fluid.instance.routes
    assert routes
    arriving = np.zeros((len(routes.of), len(routes.stations)))
    for z, moves in enumerate(routes.moves & fluid.possible):
        i = np.flatnonzero(moves)
        arriving[z] = routes.flows(np.full(len(i), z), i).max(axis=0, initial=0)
    return arriving


class _Iterate:
    """The plan with its units out K x, and the prices p with their costs K'p.

    On one-way trips it holds no costs, which `Relocation` works out type by type.
    """

    def __init__(self, certificate: Certificate, plan: Plan, values: Floats) -> None:
        fluid = self._fluid = certificate.fluid
        self._fees, self._metric = certificate.fees, _Metric.of(fluid)
        buyers = fluid.active.any(axis=1)
        typical_value = float(np.average(values[buyers], weights=fluid.demand[buyers]))
        self._step = self._first_step = _STEP / typical_value

        self.plan = plan
        self.prices = np.zeros(certificate.prices.shape)
        self.costs = None
        self._sums = np.zeros(self.prices.T.shape)
        if fluid.relocation:
            self._occupancy = self._move_trips(np.full(self._metric.stiffness.shape, np.inf))
        else:
            self._sales = plan.sales()
            self._occupancy = fluid.occupancy(self._sales)
            self.costs = np.zeros(fluid.shape)
        self._at_last_rebalance = self._snapshot(), self._sums.copy()

    def move_plan(self) -> Floats:
        """Step 1. Returns the new K x."""
        stiffness = self._metric.stiffness / self._step
        if self.costs is None:
            return self._move_trips(stiffness)
        scratch = np.empty(self._fluid.shape[2])
        shift_weight(*self._cells, self._fees, self.costs, stiffness, self._sales, scratch)
        return self._fluid.occupancy(self._sales)

    def _move_trips(self, stiffness: Floats) -> Floats:
        """At an infinite stiffness, nothing moves."""
        fluid = self._fluid
        assert fluid.relocation
        fees = np.ascontiguousarray(self._fees[:, 0])
        lacking = fluid.relocation.shift_weight(self._cells, fees, self.prices, stiffness)
        return lacking if fluid.held is None else lacking + fluid.held

    @property
    def _cells(self) -> tuple[Floats, Entries, Ints, Floats]:
        return self._fluid.demand, self.plan.pool.entries, self.plan.support, self.plan.weights

    def _snapshot(self) -> Any:
        """What `_travelled_since` needs. A city's sales would not fit, but its plan does."""
        if self.costs is None:
            return self.plan.support.copy(), self.plan.weights.copy()
        return self._sales.copy()

    def _travelled_since(self, snapshot: Any) -> float:
        """The square of step 1's distance."""
        demand, pool, support, weights = self._cells
        stiffness = self._metric.stiffness
        if self.costs is None:
            scratch = np.zeros(self._fluid.shape[2])
            return distance_between(demand, pool, snapshot, (support, weights), stiffness, scratch)
        snapshot -= self._sales
        by_cell = np.einsum("zti,zti,zi->zt", snapshot, snapshot, stiffness)
        return float((by_cell / np.maximum(demand, 1e-300)).sum())

    def move_prices(self, occupancy: Floats, bold: bool) -> None:
        """Step 2, on the discounted sums."""
        fluid = self._fluid
        sums = self._sums
        discount, _, load = self._metric
        before = self._occupancy
        self._occupancy = occupancy
        excess = (2 * self._occupancy - before - fluid.instance.capacity).T
        # As p[t] = s[t] - discount * s[t + 1], the slope in s[t] has the excess at t and t - 1.
        dual_step = (1 if bold else 0.5) / (self._step * load)
        sums += dual_step[:, None] * excess
        sums[:, 1:] -= (dual_step * discount)[:, None] * excess[:, :-1]
        horizon = len(self.prices)
        scratch = np.empty(horizon), np.empty(horizon), np.empty(horizon, np.int64)
        for row, factor in zip(sums, discount, strict=True):
            project(row, factor, *scratch)  # onto p >= 0
        self.prices = sums.T.copy()
        self.prices[:-1] -= discount * sums.T[1:]
        self.prices.clip(0, out=self.prices)
        if self.costs is not None:
            fluid.costs(self.prices, out=self.costs)

    def rebalance(self) -> None:
        """The best step is about the ratio of the distances that the two sides have to go.

        So move it half way, in logarithms, to the ratio of those that they have just gone.
        """
        old_plan, old_sums = self._at_last_rebalance
        primal = self._travelled_since(old_plan)
        self._at_last_rebalance = self._snapshot(), self._sums.copy()
        load = self._metric.load
        dual = portable.dot(((self._sums - old_sums) ** 2).sum(axis=1), load)
        if primal > 0 and dual > 0:
            step = np.sqrt(_PRIMAL_BIAS * self._step * np.sqrt(primal / dual))
            least = self._first_step / _MOST_SHRINK
            self._step = float(step.clip(least, self._first_step * _MOST_GROWTH))

    def renew(self, best: Ints) -> None:
        """Admit each cell's best assortment. A mixture over n products may need n + 1 of them."""
        plan = self.plan
        types, horizon, products = self._fluid.active_shape
        full = (plan.weights[:, :, 1:].min(axis=2) > 0).sum()
        if full > _CROWDED * types * horizon and plan.support.shape[2] < products + _SPARE_SLOTS:
            more = [(0, 0), (0, 0), (0, _MORE_SLOTS)]
            wider = np.pad(plan.support, more), np.pad(plan.weights, more)
            self.plan = Plan(self._fluid, plan.pool, *wider)
        admit(best, self.plan.support, self.plan.weights)
