"""A primal-dual iteration on the expected LP. Each pass takes time linear in the horizon.

It follows Chambolle and Pock's method, with three changes. Each type and period moves weight among
a few assortments, which the oracle renews. Prices move in the metric of their discounted sums, in
which the occupancy operator is well conditioned. And the two step sizes are rebalanced as it goes.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from baselines.bounds.lp.certificate import Certificate
from baselines.bounds.lp.plan import Plan, cell_sales
from rental_env.support import Floats, Ints, compiled, deadlines, index

_SLOTS = 4  # to begin with
_PASSES_PER_ROUND = 10
_STEP = 0.3  # at first, in probability for each typical customer's worth of net fee
_REBALANCE_EVERY = 8  # rounds
_BOLD_ROUNDS = 100  # with price steps of twice the size that is safe for every duration


def rounds(certificate: Certificate) -> Iterator[tuple[Plan, Floats]]:
    """Improve `certificate` without end, yielding the current plan and prices after each round."""
    fluid, pool, fees = certificate.fluid, certificate.pool, certificate.fees
    instance, (m, horizon, n) = fluid.instance, fluid.shape
    plan = Plan(
        fluid, pool, np.zeros((m, horizon, _SLOTS), np.int32), np.zeros((m, horizon, _SLOTS))
    )
    prices, costs = np.zeros((horizon, n)), np.zeros(fluid.shape)
    plan.support[:, :, 1], values = certificate.try_prices(prices, costs)
    plan.weights[:, :, 1] = 1
    certificate.try_plan(plan)
    plan.weights[:, :, 1] = certificate.plan.weights[:, :, 1 if certificate.lower else 0]
    plan.weights[:, :, 0] = 1 - plan.weights[:, :, 1]
    yield plan, prices

    # Prices are discounted over a typical rental. Longer rentals weigh more, so they move less.
    lengths, (types, _, products) = instance.mean_durations, fluid.active_shape
    typical = np.exp(np.average(np.log(lengths), axis=0, weights=fluid.interest()))
    discount = np.where(fluid.returns, 1 - 1 / np.maximum(typical, 1), 1.0)
    stiffness = np.where(fluid.returns, np.maximum(lengths / typical, 1) ** 2, 1.0)
    load = 2 * np.maximum((fluid.demand.T @ fluid.active).max(axis=0), 1e-12)
    buyers = fluid.active.any(axis=1)
    step = first_step = _STEP / float(np.average(values[buyers], weights=fluid.demand[buyers]))
    sums, sales = np.zeros((n, horizon)), plan.sales()
    scratch = np.empty(horizon), np.empty(horizon), np.empty(horizon, np.int64)
    occupancy, old_sales, old_sums = fluid.occupancy(sales), sales.copy(), sums.copy()
    for number in itertools.count(1):
        dual_step = (1 if number <= _BOLD_ROUNDS else 0.5) / (step * load)
        values_by_slot = np.empty(plan.support.shape[2])
        for _ in range(_PASSES_PER_ROUND):
            mixture = (pool.chances, plan.support, plan.weights)
            _shift_weight(
                fluid.demand, *mixture, fees, costs, stiffness / step, sales, values_by_slot
            )
            before, occupancy = occupancy, fluid.occupancy(sales)
            excess = (2 * occupancy - before - instance.capacity).T
            sums += dual_step[:, None] * excess
            sums[:, 1:] -= (dual_step * discount)[:, None] * excess[:, :-1]
            for i in range(n):
                _project(sums[i], discount[i], *scratch)
            prices = sums.T.copy()
            prices[:-1] -= discount * sums.T[1:]
            fluid.costs(prices.clip(0, out=prices), out=costs)
            deadlines.check()
        best, _ = certificate.try_prices(prices, costs)
        certificate.try_plan(plan)
        if number % _REBALANCE_EVERY == 0:
            # The best ratio of the steps is about that of the distances that the two sides travel.
            old_sales -= sales
            by_cell = np.einsum("zti,zti,zi->zt", old_sales, old_sales, stiffness)
            primal = (by_cell / np.maximum(fluid.demand, 1e-300)).sum()
            dual = ((sums - old_sums) ** 2).sum(axis=1) @ load
            if primal > 0 and dual > 0:
                step = np.sqrt(1.5 * step * np.sqrt(primal / dual)).clip(
                    first_step / 30, first_step * 100
                )
            old_sales[:], old_sums[:] = sales, sums
        # A mixture over n products may need n + 1 assortments. Make room when too many run short.
        crowded = (plan.weights[:, :, 1:].min(axis=2) > 0).sum() > 0.002 * types * horizon
        if crowded and plan.support.shape[2] < products + 4:
            wider = (np.pad(a, [(0, 0), (0, 0), (0, 2)]) for a in (plan.support, plan.weights))
            plan = Plan(fluid, pool, *wider)
        _admit(best, plan.support, plan.weights)
        yield plan, prices


@compiled
def _shift_weight(
    demand: Floats,
    chances: Floats,
    support: Ints,
    weights: Floats,
    fees: Floats,
    costs: Floats,
    stiffness: Floats,
    sales: Floats,
    values: Floats,
) -> None:
    """Move weight from the worst assortment in use to the best, by a proximal step."""
    types, horizon, products = costs.shape
    for z in range(types):
        for t in range(horizon):
            best, worst = 0, -1
            for slot in range(len(values)):
                k, value = index(support[z, t, slot]), 0.0
                if k:
                    for i in range(products):
                        value += chances[k, i] * (fees[z, i] - costs[z, t, i])
                values[slot] = value
                if value > values[best]:
                    best = slot
                if weights[z, t, slot] > 0 and (worst < 0 or value < values[worst]):
                    worst = slot
            if values[best] > values[worst]:
                distance = 0.0
                for i in range(products):
                    change = chances[support[z, t, best], i] - chances[support[z, t, worst], i]
                    distance += stiffness[z, i] * change**2
                moved = min(weights[z, t, worst], (values[best] - values[worst]) / distance)
                weights[z, t, worst] -= moved
                weights[z, t, best] += moved
            cell_sales(demand, chances, support, weights, sales, z, t)


@compiled
def _admit(best: Ints, support: Ints, weights: Floats) -> None:
    """Put each best assortment in the place of the lightest. Slot 0 stays the empty one."""
    for z in range(best.shape[0]):
        for t in range(best.shape[1]):
            lightest, known = 1, best[z, t] == 0
            for slot in range(1, support.shape[2]):
                known |= support[z, t, slot] == best[z, t]
                light, weight = weights[z, t, lightest], weights[z, t, slot]
                if weight < light or (weight == light and support[z, t, slot] == 0):
                    lightest = slot
            if not known:
                support[z, t, lightest] = best[z, t]


@compiled
def _project(sums: Floats, discount: float, level: Floats, mass: Floats, length: Ints) -> None:
    """The nearest sequence with sums[t] >= discount * sums[t + 1] >= 0, by pooling violators."""
    pools = 0
    for t in range(len(sums) - 1, -1, -1):
        level[pools], mass[pools], length[pools] = sums[t], 1.0, 1
        while pools:
            last = pools - 1
            decay = discount ** np.float64(length[last])
            if level[pools] >= decay * level[last]:
                break
            joined = mass[last] + decay * decay * mass[pools]
            level[last] = (mass[last] * level[last] + decay * mass[pools] * level[pools]) / joined
            mass[last], length[last] = joined, length[last] + length[pools]
            pools = last
        pools += 1
    t = len(sums) - 1
    for pool in range(pools):
        value = max(level[pool], 0.0)
        for _ in range(length[pool]):
            sums[t] = value
            value *= discount
            t -= 1
