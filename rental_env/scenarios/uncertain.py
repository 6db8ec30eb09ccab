"""Made-up problems whose forecasts are wrong. The errors are options, and 0 turns one off."""

import numpy as np

from rental_env.problem import Instance
from rental_env.scenarios.shared import pricing
from rental_env.support import Amount, Capacity, Seed, checked, portable


@checked
def uncertain_rental(
    demand: Amount = 0.4,
    mix: Amount = 0.6,
    length: Amount = 0.5,
    capacity: Capacity = 10,
    instance_seed: Seed = 0,
) -> Instance:
    """Five products and four types who pay very differently, with unknown numbers and lengths."""
    rng = np.random.default_rng(instance_seed)
    horizon = 600
    every = 20
    n = 5
    season = 2 * np.pi * np.arange(horizon // every) / (horizon // every)
    renters = {
        # mean arrival, fee and length
        "student": (0.20, 15, 130),
        "family": (0.14, 30, 150),
        "trade": (0.10, 55, 140),
        "corporate": (0.07, 100, 120),
    }
    options = f"demand={demand:g},mix={mix:g},length={length:g},capacity={capacity}"
    return Instance(
        name=f"uncertain-rental:{options},instance_seed={instance_seed}",
        horizon=horizon,
        forecast_error={"demand": demand, "mix": mix, "length": length},
        products=[{"name": f"product {i + 1}", "capacity": capacity} for i in range(n)],
        types=[
            {
                "name": name,
                "arrival": {
                    "every": every,
                    "values": arrival
                    * (1 + 0.4 * portable.cos(season - rng.uniform(0, 2 * np.pi))),
                },
                "fees": (fee * rng.uniform(0.75, 1.25, n)).round(2),
                "choice": {
                    "model": "mnl",
                    "weights": rng.uniform(0.5, 3, n) * (rng.permutation(n) > 0),
                },
                "duration": {
                    "kind": "geometric",
                    "mean": mean * rng.uniform(0.9, 1.1),
                    "shift": 20,
                },
            }
            for name, (arrival, fee, mean) in renters.items()
        ],
    )


@checked
def uncertain_pricing(
    demand: Amount = 0.3,
    mix: Amount = 0.3,
    length: Amount = 0.3,
    taste: Amount = 0.8,
    capacity: Capacity = 10,
    instance_seed: Seed = 0,
) -> Instance:
    """The cars of `pricing`, where only trying a price shows how well it sells."""
    errors = {"demand": demand, "mix": mix, "length": length, "taste": taste}
    options = ",".join(f"{key}={value:g}" for key, value in errors.items())
    return pricing(capacity, 600, instance_seed).replace(
        name=f"uncertain-pricing:{options},capacity={capacity},instance_seed={instance_seed}",
        forecast_error=errors,
    )
