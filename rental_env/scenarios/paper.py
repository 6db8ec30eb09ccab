"""The test problems in the numerical experiments of Feng, Niazadeh and Saberi."""

from typing import Annotated

import numpy as np
from pydantic import Field

from rental_env.problem import Instance
from rental_env.support import Amount, Capacity, Horizon, Seed, checked, portable

_SIZE = 6  # products, and types
_Kappa = Annotated[Amount, Field(le=1e6)]
_Horizon = Annotated[Horizon, Field(le=1_000_000)]


@checked
def rental(
    kappa: _Kappa = 2, capacity: Capacity = 20, horizon: _Horizon = 300, instance_seed: Seed = 0
) -> Instance:
    """The paper's problem with returns. Kappa widens the differences between types."""
    return _generate("rental", kappa, capacity, horizon, instance_seed)


@checked
def retail(
    kappa: _Kappa = 2, capacity: Capacity = 30, horizon: _Horizon = 300, instance_seed: Seed = 0
) -> Instance:
    """The paper's problem without returns."""
    return _generate("retail", kappa, capacity, horizon, instance_seed)


def _generate(name: str, kappa: float, capacity: int, horizon: int, seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    j = np.arange(1, _SIZE + 1)
    inflation = 1 + 2 * kappa * (_SIZE - j) / 5
    # Type j considers the first j products, and takes nothing from all of them one time in ten.
    weights = np.tril(rng.uniform(0.9, 1.1, (_SIZE, _SIZE)))
    fees = -np.sort(-rng.uniform(10, 25, (_SIZE, _SIZE))) * inflation[:, None]
    means = rng.uniform(20, 30, _SIZE) * inflation[::-1]
    # The paper counts periods from 1. The choosiest types peak last.
    distance = np.abs(np.arange(1, horizon + 1)[:, None] - ((_SIZE - j) * horizon / _SIZE + 1))
    arrival = portable.exp(-0.001 * kappa * (distance - distance.min(axis=1, keepdims=True)))
    arrival /= arrival.sum(axis=1, keepdims=True)
    return Instance(
        name=f"{name}:kappa={kappa:g},capacity={capacity},horizon={horizon},instance_seed={seed}",
        horizon=horizon,
        products=[{"name": f"product {i}", "capacity": capacity} for i in j],
        types=[
            {
                "name": f"type {z + 1}",
                "arrival": arrival[:, z],
                "fees": fees[z],
                "choice": {"model": "mnl", "weights": weights[z], "outside": weights[z].sum() / 9},
                "duration": {"kind": "geometric", "mean": means[z], "shift": horizon // 10}
                if name == "rental"
                else {"kind": "never"},
            }
            for z in range(_SIZE)
        ],
    )
