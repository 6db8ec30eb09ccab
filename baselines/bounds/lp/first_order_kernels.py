"""The inner loops of `first_order`, which states the mathematics."""

import numpy as np

from baselines.bounds.lp.pool import Entries, add_sales, shift_in_cell
from rental_env.support import Floats, Ints, compiled


@compiled
def shift_weight(
    demand: Floats,
    pool: Entries,
    support: Ints,
    weights: Floats,
    fees: Floats,
    costs: Floats,
    stiffness: Floats,
    sales: Floats,
    net: Floats,
) -> None:
    """`shift_in_cell` in every cell. It updates `sales`."""
    types, horizon, products = costs.shape
    for z in range(types):
        for t in range(horizon):
            for i in range(products):
                net[i] = fees[z, min(t, fees.shape[1] - 1), i] - costs[z, t, i]
                sales[z, t, i] = 0.0
            shift_in_cell(pool, support[z, t], weights[z, t], net, stiffness[z])
            add_sales(pool, demand[z, t], support[z, t], weights[z, t], sales[z, t])


@compiled
def distance_between(
    demand: Floats,
    pool: Entries,
    old: tuple[Ints, Floats],
    new: tuple[Ints, Floats],
    stiffness: Floats,
    change: Floats,
) -> float:
    """Of two plans' supports and weights: the sum of demand * stiffness * (change in chance) ** 2.

    `change` is scratch by product, and all 0.
    """
    total = 0.0
    for z in range(demand.shape[0]):
        for t in range(demand.shape[1]):
            add_sales(pool, 1.0, old[0][z, t], old[1][z, t], change)
            add_sales(pool, -1.0, new[0][z, t], new[1][z, t], change)
            for support in old[0][z, t], new[0][z, t]:
                for k in support:
                    for i in pool.product[pool.start[k] : pool.start[k + 1]]:
                        total += demand[z, t] * stiffness[z, i] * change[i] ** 2
                        change[i] = 0.0
    return total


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
