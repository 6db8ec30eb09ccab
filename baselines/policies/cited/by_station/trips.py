"""What policies for one-way trips share."""

import numpy as np

from rental_env.engine import View
from rental_env.problem import Instance, table_length
from rental_env.support import Floats


def on_the_way(instance: Instance, view: View) -> Floats:
    """(batch, windows, resources): the units expected to arrive within each window."""
    assert view.returns is not None
    return view.returns * instance.most_on_hand.astype(float)


def trip_lengths(instance: Instance) -> tuple[Floats, Floats]:
    """By type and product: the mean duration that ends within the horizon, and its chance."""
    each = []
    for duration in instance.durations:
        pmf = -np.diff(duration.survival(table_length(duration, instance.horizon)))
        chance = float(pmf.sum())
        each.append((np.average(np.arange(1, len(pmf) + 1), weights=pmf) if chance else 1, chance))
    lengths, chances = np.array(each, float).T
    return lengths[instance.duration_index], chances[instance.duration_index]
