"""Problems of many kinds and sizes, to train a policy that should work on any."""

from functools import partial
from typing import Any

import numpy as np

from rental_env.problem import Instance, with_menus
from rental_env.scenarios.extremes import draw_extremes, log_uniform, varied_name
from rental_env.support import Probability, Seed, checked, portable

_STEPS = 20  # of the arrival probabilities


@checked
def varied(instance_seed: Seed = 0, extremes: Probability = 0) -> Instance:
    """Random sizes, loads and lengths, at times with price menus, bundles or forecast error."""
    rng = np.random.default_rng([instance_seed, 1])
    tiny, spare = draw_extremes(extremes, instance_seed)
    between = partial(log_uniform, rng)

    n = int(rng.integers(2, 9))
    m = int(rng.integers(2, 8))
    horizon = _STEPS * int(between(8, 30))
    if tiny:
        n = min(n, 3)
        horizon = _STEPS
    kind = rng.choice(["plain", "prices", "bundles"], p=[0.6, 0.2, 0.2])
    n = min(n, 3) if kind == "prices" else n
    uses = np.eye(n, dtype=int)
    if kind == "bundles":
        uses = np.vstack([uses, [np.isin(range(n), rng.choice(n, 2)) for _ in range(n)]])
    size = len(uses)
    waves = portable.cos(
        2 * np.pi * (np.arange(_STEPS)[:, None] / _STEPS * between(0.5, 3) + rng.random(m))
    )
    arrival = rng.dirichlet(np.full(m, 3)) * portable.exp(rng.uniform(0, 1.5) * waves)
    arrival *= rng.uniform(0.7, 1) / arrival.sum(axis=1).max()
    liked = rng.random((m, size)) < rng.uniform(0.15 if kind == "bundles" else 0.4, 1)
    liked[range(m), rng.integers(size, size=m)] = True
    weights = liked * rng.uniform(0.3, 1.5, (m, size)) * between(1, between(1, 10), size)
    weights *= between(1.5, 12, (m, 1)) / weights.sum(axis=1, keepdims=True)
    returns, spread = rng.random() < 0.8, between(1.05, 3)
    lengths = (
        horizon
        * between(0.04, 0.35)
        * between(1 / spread, spread, (m, 1))
        * between(0.8, 1.25, (m, size))
    )
    fees = between(1, between(1.5, 8), (m, 1)) * between(1, 2, size) * between(0.8, 1.25, (m, size))
    for_length = portable.power(lengths / lengths.mean(), returns * rng.random())
    fees *= 20 * portable.power(uses.sum(axis=1), 0.7) * for_length
    held = np.minimum(lengths, horizon) if returns else horizon
    time_taken = weights / (1 + weights.sum(axis=1, keepdims=True)) * held
    wanted = portable.dot(portable.dot(arrival.mean(axis=0), time_taken), uses)
    capacities = np.maximum(spare * wanted / between(0.9, 3.5) * between(0.7, 1.4, n), 1).round()
    shape = between(1, 6)
    shifted = rng.uniform(0, 0.5) * (rng.random() < 0.5)

    def duration(mean: float) -> dict[str, Any]:
        shift = int(shifted * mean)
        spread_out = {"mean": max(mean - shift, 1), "shift": shift}
        return spread_out | (
            {"kind": "geometric"} if shape < 3 else {"kind": "negative_binomial", "shape": shape}
        )

    errors = dict(zip(("demand", "mix", "length", "taste"), rng.uniform(0, 0.7, 4), strict=True))
    instance = Instance(
        name=varied_name("varied", instance_seed, extremes),
        horizon=horizon,
        forecast_error=errors if rng.random() < 0.25 else None,
        resources=[{"name": f"resource {r + 1}", "capacity": c} for r, c in enumerate(capacities)],
        products=[
            {
                "name": f"product {i + 1}",
                "uses": {f"resource {r + 1}": 1 for r in np.flatnonzero(row)},
            }
            for i, row in enumerate(uses)
        ],
        types=[
            {
                "name": f"type {z + 1}",
                "arrival": {"every": horizon // _STEPS, "values": arrival[:, z]},
                "fees": fees[z],
                "choice": {"model": "mnl", "weights": weights[z]},
                "duration": list(map(duration, lengths[z])) if returns else {"kind": "never"},
            }
            for z in range(m)
        ],
    )
    return (
        with_menus(instance, (0.7, 1, 1.4, 2), between(1.2, 3.5), relative=True)
        if kind == "prices"
        else instance
    )
