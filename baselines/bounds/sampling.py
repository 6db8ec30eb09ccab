"""The mean of a revenue over sequences of customer types, with an error that it can stand by.

Plain sampling misses a customer who is rare and rich, and then reports a small error too. Here, a
sequence's revenue V is at most U, the sum of its customers' stakes. Half of the sequences are drawn
as they come, and half in proportion to U, so each customer turns up according to their stake. The
weight 2 / (1 + U / E[U]) undoes that (defensive importance sampling: Hesterberg, 1995).

The weighted revenue has a ceiling, which limits what the samples can have missed.
"""

import math
from collections.abc import Callable

import numpy as np

from baselines.bounds.result import Bound
from baselines.common import Estimate, part
from rental_env.problem import Instance
from rental_env.support import Floats, Ints

# With 95% confidence, what N samples never met has a chance below 3 / N. That is two errors.
_UNSEEN_ERRORS = 1.5
_BATCH = 2**22  # customers, drawn at a time


def sampled_bound(
    instance: Instance,
    stakes: Floats,
    revenues: Callable[[Ints], Floats],
    samples: int,
    rng: np.random.Generator,
) -> Bound:
    """`revenues` takes sequences of types, as rows, with -1 for nobody.

    `stakes[z]` is the most that a customer of type `z` can add to one.
    """
    at_stake = instance.arrival * stakes
    if not (mean_stake := math.fsum(at_stake.sum(axis=0))):
        return Bound(0.0, gap=0.0, stderr=None)
    values, batch = [], _BATCH // instance.horizon + 1
    for first in range(0, samples, batch):
        types = _sequences(instance, at_stake / mean_stake, min(batch, samples - first), rng)
        total_stake = np.append(stakes, 0)[types].sum(axis=1)
        with part(len(types) / samples):
            values.append(revenues(types) * 2 / (1 + total_stake / mean_stake))
    mean, stderr, _ = Estimate.of(np.concatenate(values))
    if stderr is None:
        return Bound(mean, gap=None, stderr=None)
    most = min(((instance.arrival > 0) * stakes).max(axis=1).sum(), _all_units_busy(instance))
    ceiling = most * 2 / (1 + most / mean_stake)
    unseen = _UNSEEN_ERRORS * max(ceiling - mean, mean) / samples
    return Bound(mean, gap=None, stderr=math.hypot(stderr, unseen))


def _sequences(instance: Instance, shares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """To draw in proportion to U, plant one customer, picked by their share of the stakes."""
    m = len(instance.types)
    uniforms = rng.random((instance.horizon, count))
    passed = zip(instance.arrival.cumsum(axis=1), uniforms, strict=True)
    types = np.transpose([np.searchsorted(sums, u, side="right") for sums, u in passed])
    types[types == m] = -1
    rows = np.flatnonzero(rng.random(count) < 0.5)
    period, planted = np.divmod(rng.choice(shares.size, len(rows), p=shares.ravel()), m)
    types[rows, period] = planted
    return types


def _all_units_busy(instance: Instance) -> float:
    """The revenue if every unit were always out, at its highest fee for its shortest duration."""
    horizon, active = instance.horizon, instance.active
    shortest = np.array([(d.survival(horizon) == 1).sum() for d in instance.durations])
    turns = np.ceil(horizon / shortest[instance.duration_index]) * active
    rentals = np.minimum(instance.most_out * turns.max(axis=0), horizon)
    return math.fsum(rentals * (instance.fees * active).max(axis=0))
