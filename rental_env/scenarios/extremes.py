"""Makes some instances of the `varied` scenarios tiny, or gives them plenty of stock.

A policy that only ever trains on scarce stock in a large shop holds back too much in others.
"""

from typing import Any, NamedTuple

import numpy as np

from rental_env.support import portable

_LEAST_SPARE = 1.5  # times the usual stock, where there is plenty
_MOST_SPARE = 8.0
_TINY = 0.6  # the chance that an extreme instance is tiny
_PLENTIFUL = 0.7  # and, whatever its size, that it has plenty


class Extremes(NamedTuple):
    tiny: bool = False
    spare: float = 1.0  # the factor on the stock for a given demand


def log_uniform(rng: np.random.Generator, low: float, high: float, size: Any = None) -> Any:
    return portable.exp(rng.uniform(portable.log(low), portable.log(high), size))


def draw_extremes(chance: float, instance_seed: int) -> Extremes:
    """From a stream of its own, so that the other instances are the same at any `chance`."""
    rng = np.random.default_rng([instance_seed, 4])
    if rng.random() >= chance:
        return Extremes()
    tiny = rng.random() < _TINY
    if rng.random() >= _PLENTIFUL:
        return Extremes(tiny)
    spare = log_uniform(rng, _LEAST_SPARE, _MOST_SPARE)
    return Extremes(tiny, float(spare))


def varied_name(scenario: str, instance_seed: int, extremes: float) -> str:
    name = f"{scenario}:instance_seed={instance_seed}"
    return f"{name},extremes={extremes}" if extremes else name
