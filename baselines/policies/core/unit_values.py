"""The paper's optimistic DP: the revenue-to-go of one unit, as if stock were always full."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from baselines.bounds import FluidModel, advance
from baselines.common import NotApplicable, require_memory, tracked
from rental_env.problem import Instance
from rental_env.support import Floats


@dataclass(frozen=True)
class UnitValues:
    fluid: FluidModel
    first: Floats  # (resources,): a unit's value in period 0
    net_fees: Floats  # (types, horizon, products): fees less thresholds
    sales: Floats  # (types, horizon, products)


def require_single_units(instance: Instance) -> None:
    if not instance.usage.single_units:
        bundle = instance.products[int((instance.usage.matrix.sum(axis=1) > 1).argmax())]
        raise NotApplicable(f"it values each unit by itself, and {bundle.name!r} takes several")


def solve_unit_values(fluid: FluidModel, sales_at: Callable[[int, Floats], Floats]) -> UnitValues:
    """`sales_at(period, net_fees)` gives that period's expected rentals, by type and product."""
    require_single_units(fluid.instance)
    instance = fluid.instance
    m, horizon, n = fluid.shape
    require_memory("its table of thresholds", 8 * horizon * n * (3 * m + 1))
    values = np.zeros((1, horizon + 1, n))
    on_return = np.zeros((m, n))
    first = np.zeros(len(instance.capacity))
    net_fees = np.zeros(fluid.shape)
    sales = np.zeros(fluid.shape)
    for t in tracked(reversed(range(horizon)), horizon):
        advance(fluid.displacing_taps, values, t, 1, on_return)
        net_fees[:, t] = net = instance.fees - (values[0, t + 1] - on_return)
        sales[:, t] = sales_at(t, net)
        gain = (sales[:, t] * np.maximum(net, 0)).sum(axis=0)
        gain = fluid.usage.load(gain) / np.maximum(instance.capacity, 1)
        values[0, t] = values[0, t + 1] + fluid.usage.cost(gain)
        first = first + gain
    return UnitValues(fluid, first, net_fees, sales)
