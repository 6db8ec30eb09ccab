"""A primal-dual iteration on the expected LP. Each pass takes time linear in the horizon.

It follows Chambolle and Pock's method, with two changes. Each type and period moves weight among
a few assortments, which the oracle renews. Prices move in the metric of their discounted sums,
in which the occupancy operator is well conditioned.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from baselines.bounds.certificate import Certificate
from baselines.bounds.mixture import Mixture, cell_sales
from rental_env.arrays import Floats, Ints
from rental_env.compiled import compiled, index

_SLOTS = 4  # to begin with
_PASSES_PER_ROUND = 10
_STEP = 0.2  # in probability for each typical customer's worth of net fee
_BOLD_ROUNDS = 40  # with price steps of twice the size that is safe for every duration


def rounds(certificate: Certificate) -> Iterator[tuple[Mixture, Floats]]:
    """Improve `certificate` without end, yielding the current plan and prices after each round."""
    flows, pool, fees = certificate.flows, certificate.pool, certificate.fees
    instance, (m, horizon, n) = flows.instance, flows.shape
    plan = Mixture(
        flows, pool, np.zeros((m, horizon, _SLOTS), np.int32), np.zeros((m, horizon, _SLOTS))
    )
    prices, costs, sales = np.zeros((horizon, n)), np.zeros(flows.shape), np.zeros(flows.shape)
    plan.support[:, :, 1], values = certificate.try_prices(prices, costs)
    plan.weights[:, :, 1] = 1
    certificate.try_plan(plan)
    yield plan, prices

    longest = (instance.mean_durations * flows.active).max(axis=0)
    discount = np.where(flows.returns, 1 - 1 / np.maximum(longest, 1), 1.0)
    load = np.maximum((flows.demand.T @ flows.active).max(axis=0), 1e-12)
    primal_step = _STEP / float(np.average(values, weights=flows.demand))
    dual_step = 1 / (2 * primal_step * load)
    sums = np.zeros((n, horizon))
    scratch = np.empty(horizon), np.empty(horizon), np.empty(horizon, np.int64)
    occupancy = flows.occupancy(plan.sales())
    for number in itertools.count():
        if number == _BOLD_ROUNDS:
            dual_step /= 2
        values_by_slot = np.empty(plan.support.shape[2])
        for _ in range(_PASSES_PER_ROUND):
            mixture = (pool.chances, plan.support, plan.weights)
            _shift_weight(flows.demand, *mixture, fees, costs, primal_step, sales, values_by_slot)
            before, occupancy = occupancy, flows.occupancy(sales)
            excess = (2 * occupancy - before - instance.capacity).T
            sums += dual_step[:, None] * excess
            sums[:, 1:] -= (dual_step * discount)[:, None] * excess[:, :-1]
            for i in range(n):
                _project(sums[i], discount[i], *scratch)
            prices = sums.T.copy()
            prices[:-1] -= discount * sums.T[1:]
            flows.costs(prices.clip(0, out=prices), out=costs)
            if certificate.seconds_left <= 0:
                break
        best, _ = certificate.try_prices(prices, costs)
        certificate.try_plan(plan)
        # A mixture over n products may need n + 1 assortments. Make room when too many run short.
        crowded = (plan.weights[:, :, 1:].min(axis=2) > 0).mean() > 0.002
        if crowded and plan.support.shape[2] < n + 4:
            wider = (np.pad(a, [(0, 0), (0, 0), (0, 2)]) for a in (plan.support, plan.weights))
            plan = Mixture(flows, pool, *wider)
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
    step: float,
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
                    distance += (
                        chances[support[z, t, best], i] - chances[support[z, t, worst], i]
                    ) ** 2
                moved = min(weights[z, t, worst], step * (values[best] - values[worst]) / distance)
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
