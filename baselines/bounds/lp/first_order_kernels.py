"""The inner loops of `first_order`, which states the mathematics."""

import numpy as np

from baselines.bounds.lp.plan import cell_sales
from rental_env.support import Floats, Ints, compiled, index


@compiled
def shift_weight(
    demand: Floats,
    chances: Floats,
    support: Ints,
    weights: Floats,
    fees: Floats,
    costs: Floats,
    stiffness: Floats,
    sales: Floats,
    net: Floats,
) -> None:
    """In each cell, move weight from the worst assortment in use to the best, and update `sales`.

    Moving d gains d * (best - worst) and costs d ** 2 / 2 * sum(stiffness * change ** 2), where
    `change` is the difference of their chances. The best d is the ratio, up to the weight there is.
    """
    types, horizon, products = costs.shape
    for z in range(types):
        for t in range(horizon):
            for i in range(products):
                net[i] = fees[z, min(t, fees.shape[1] - 1), i] - costs[z, t, i]
            best, worst, most, least = 0, 0, 0.0, np.inf  # slot 0 is empty, and so is worth 0
            for slot in range(support.shape[2]):
                k, value = index(support[z, t, slot]), 0.0
                if k:
                    for i in range(products):
                        value += chances[k, i] * net[i]
                best = slot if value > most else best
                most = max(most, value)
                in_use = value if weights[z, t, slot] > 0 else np.inf
                worst = slot if in_use < least else worst
                least = min(least, in_use)
            if most > least:
                distance = 0.0
                for i in range(products):
                    change = chances[support[z, t, best], i] - chances[support[z, t, worst], i]
                    distance += stiffness[z, i] * change**2
                moved = min(weights[z, t, worst], (most - least) / distance)
                weights[z, t, worst] -= moved
                weights[z, t, best] += moved
            cell_sales(demand, chances, support, weights, sales, z, t)


@compiled
def admit(best: Ints, support: Ints, weights: Floats) -> None:
    """Put each best assortment in the place of the lightest. Slot 0 stays the empty one."""
    for z in range(best.shape[0]):
        for t in range(best.shape[1]):
            lightest, known = 1, best[z, t] == 0
            for slot in range(1, support.shape[2]):
                known |= support[z, t, slot] == best[z, t]
                light = weights[z, t, lightest]
                weight = weights[z, t, slot]
                if weight < light or (weight == light and support[z, t, slot] == 0):
                    lightest = slot
            if not known:
                support[z, t, lightest] = best[z, t]


@compiled
def project(sums: Floats, discount: float, level: Floats, mass: Floats, length: Ints) -> None:
    """The nearest sequence with sums[t] >= discount * sums[t + 1] >= 0, by pooling violators."""
    pools = 0
    for t in range(len(sums) - 1, -1, -1):
        level[pools], mass[pools], length[pools] = sums[t], 1.0, 1
        while pools:
            last = pools - 1
            decay = discount if length[last] == 1 else discount ** np.float64(length[last])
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
