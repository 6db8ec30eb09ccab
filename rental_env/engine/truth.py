"""The hidden factors of each episode, which follow from its key alone."""

import math
from collections.abc import Sequence

import numpy as np

from rental_env.engine.draws import FACTORS
from rental_env.engine.tables import Choices, Tables
from rental_env.problem import Factors, Instance, with_tastes
from rental_env.support import (
    Array,
    Floats,
    Ints,
    compiled,
    draw,
    frozen,
    portable,
    uniform,
    when_it_pays,
)


def draw_factors(instances: Sequence[Instance], which: Ints, keys: Array) -> Factors:
    """Each is exp(s * N - s ** 2 / 2) for a standard normal N, and so has a mean of 1."""
    m, n = instances[0].fees.shape
    normals = np.empty((len(keys), 1 + m * (2 + n)))
    _draw_normals(keys, normals)
    errors = [x.errors for x in instances]
    by_instance = np.array([[e.demand, e.mix, e.length, e.taste] for e in errors])
    spread = by_instance[which].repeat([1, m, m, m * n], axis=1)
    factors = portable.exp(spread * normals - spread**2 / 2)
    demand, mix, length, taste = np.split(factors, [1, 1 + m, 1 + 2 * m], axis=1)
    return Factors(demand * mix, length, taste.reshape(-1, m, n))


@when_it_pays
@compiled
def _draw_normals(keys: Array, normals: Floats) -> None:
    """By Box and Muller's transform."""
    for b in range(len(keys)):
        stream = draw(keys[b], FACTORS)
        for k in range(normals.shape[1]):
            radius = math.sqrt(-2 * math.log(1 - uniform(stream, 2 * k)))
            normals[b, k] = radius * math.cos(2 * math.pi * uniform(stream, 2 * k + 1))


def true_tables(
    tables: Tables, choices: Choices, instances: Sequence[Instance], which: Ints, keys: Array
) -> tuple[Tables, Choices]:
    """Those of the forecasts, with the factors of the copies that have these keys."""
    errors = [x.forecast_error for x in instances if x.forecast_error]
    if not errors:
        return tables, choices
    factors = draw_factors(instances, which, keys)
    tables = tables._replace(factors=frozen(np.dstack([factors.rate, factors.length]), np.float64))
    if not any(error.taste for error in errors):
        return tables, choices
    rows = (which[:, None] * tables.types + np.arange(tables.types)).ravel()
    models = with_tastes(choices.models, rows, factors.taste.reshape(len(rows), -1))
    return tables, choices._replace(models=models, by_copy=True)
