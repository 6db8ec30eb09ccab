"""What an instance's `start` adds to the LP: a load on the capacity that no plan can change.

A booking that is held also pays its fee. But where guests can be walked, the seller may put it out
for a better stay. So at the prices p, with `show` its chance of standing, its term in the bound is

    show * (fee - min(p summed over its stay, the cost of walking it)).

The solvers leave out that choice. It is added to the bound at their prices.
"""

import numpy as np

from rental_env.problem import (
    Holdings,
    Instance,
    chances_to_stand,
    guests_by_night,
    is_overbooked,
    units_by_night,
)
from rental_env.support import Floats


def held_load(instance: Instance) -> Floats | None:
    """(periods, resources): as `FluidModel.occupancy`. A night that is overbooked is just full."""
    if (held := instance.holdings) is None:
        return None
    if instance.stays:
        return np.minimum(_guests(held, instance), instance.capacity)
    load = np.zeros((instance.horizon, len(instance.capacity)))
    kinds, counts = np.unique([held.type, held.product, -held.start], axis=1, return_counts=True)
    for (z, i, age), count in zip(kinds.T.tolist(), counts, strict=True):
        duration = instance.durations[instance.duration_index[z, i]]
        survival = duration.survival_at(age + np.arange(instance.horizon))
        out = survival / survival[0] if survival[0] else np.eye(1, instance.horizon)[0]
        load += count * np.outer(out, instance.usage.matrix[i])
        if instance.routes:
            load -= count * np.outer(
                1 - out, instance.routes.flows(np.array([z]), np.array([i]))[0]
            )
    return load


def _guests(held: Holdings, instance: Instance) -> Floats:
    assert instance.stays
    return guests_by_night(held, instance)[: instance.stays.days]


def held_fees(instance: Instance) -> float:
    """What the bookings that are held are expected to pay."""
    held = instance.holdings
    return float(held.fee @ chances_to_stand(held, instance)) if held and instance.stays else 0.0


def may_walk(instance: Instance) -> bool:
    """Whether a booking that is held may find no unit."""
    held = instance.holdings
    return bool(held and instance.stays and (instance.overbook or is_overbooked(held, instance)))


def worth_of_walking(instance: Instance, prices: Floats) -> float:
    """What the bound at these prices lacks, beside `held_fees`."""
    held = instance.holdings
    stays = instance.stays
    assert held and stays
    so_far = np.pad(prices.cumsum(axis=0), [(1, 0), (0, 0)])
    by_resource = so_far[held.end.clip(max=stays.days)] - so_far[held.start.clip(0)]
    charges = (by_resource * instance.usage.matrix[held.product]).sum(axis=1)
    saved = (charges - stays.walk_cost * (held.end - held.start)).clip(0) * (held.start >= 0)
    return float(saved @ chances_to_stand(held, instance) - (prices * _excess(instance)).sum())


def _excess(instance: Instance) -> Floats:
    assert instance.holdings
    return (_guests(instance.holdings, instance) - instance.capacity).clip(0)


def cost_of_the_excess(instance: Instance) -> float:
    """Of a plan that walks, on each night, the same share of every booking that is held there."""
    held = instance.holdings
    stays = instance.stays
    assert held and stays
    stands = chances_to_stand(held, instance) * (held.start >= 0)
    coming = units_by_night(held, instance, stands)[: stays.days]
    shares = _excess(instance) / coming.clip(1e-300)
    walked = [
        (shares[start:end] * (instance.usage.matrix[i] > 0)).max(initial=0)
        for i, start, end in zip(held.product, held.start.clip(0), held.end, strict=True)
    ]
    return float(stays.walk_cost * (stands * (held.end - held.start)) @ walked)
