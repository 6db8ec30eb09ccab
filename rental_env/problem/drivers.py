"""Adds the customers who stand for repositioning moves."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from rental_env.problem.durations import Fixed
from rental_env.problem.instance import Instance
from rental_env.support import Bools, Floats, limits, unknown


def add_drivers(
    instance: Instance,
    arrival: Any,
    cost: Any,
    periods: Any,
    to: Sequence[str] | None,
    links: Bools | None = None,
) -> Instance:
    """`rental_env.with_drivers`, for checked arguments. `links` has the moves that may be made."""
    names, matrix = instance.resource_names, instance.usage.matrix
    if instance.calendar or instance.has_lead:
        raise ValueError(f"drivers make one-way trips, which do not mix with {instance.kind}")
    for name in (to := names if to is None else to):
        if name not in names:
            raise ValueError(f"to: {unknown('resource', name, names)}")
    if len(instance.types) + len(to) > limits.TYPES:
        raise ValueError(
            f"drivers to {len(to):,} stations would make more than {limits.TYPES:,} types; merge"
            " neighbouring stations into zones, or send drivers `to` fewer"
        )
    costs = _by_pair("cost", cost, len(names))
    lengths = _by_pair("periods", periods, len(names))
    fixed = functools.cache(Fixed)  # a city has many pairs, but few lengths
    single = matrix.sum(axis=1) == 1
    origin, drivers = matrix.argmax(axis=1), []
    for name in to:
        r = names.index(name)
        takes = single & (origin != r)
        if links is not None:
            takes &= links[origin, r]
        if not takes.any():
            raise ValueError(
                f"a driver to {name!r} needs another resource that a product takes one unit of"
            )
        durations = [fixed(periods=max(round(x), 1)) for x in lengths[origin, r].tolist()]
        drivers.append(
            {
                "name": f"driver to {name}"[:200],
                "arrival": np.divide(arrival, len(to)).tolist(),
                "fees": 0.0 - costs[origin, r] * takes,
                "choice": {"model": "mnl", "weights": takes * 1.0, "outside": 0},
                "duration": durations if np.ndim(periods) else durations[0],
                "returns_to": name,
            }
        )
    return instance.replace(types=[*instance.types, *drivers])


def _by_pair(what: str, given: Any, size: int) -> Floats:
    rows = given if isinstance(given, Sequence) else [[given] * size] * size
    if len(rows) != size or any(len(row) != size for row in rows):
        raise ValueError(
            f"{what}: give one number, or {size} rows of {size}, from each resource to each"
        )
    return np.array(rows, float)
