"""Made-up problems beyond the paper's."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rental_env.problem import Instance
from rental_env.support import Capacity, Horizon, Seed, checked, portable


@checked
def large(
    capacity: Capacity = 18,
    horizon: Annotated[Horizon, Field(le=300_000)] = 3000,
    instance_seed: Seed = 0,
) -> Instance:
    """20 products, 10 seasonal types and rentals of several hundred periods."""
    rng, n, m = np.random.default_rng(instance_seed), 20, 10
    phase = np.arange(horizon)[:, None] / 3000 - np.arange(m) / m
    arrival = portable.exp(portable.cos(2 * np.pi * phase))
    arrival /= arrival.sum(axis=1, keepdims=True)
    return Instance(
        name=f"large:capacity={capacity},horizon={horizon},instance_seed={instance_seed}",
        horizon=horizon,
        products=[{"name": f"product {i + 1}", "capacity": capacity} for i in range(n)],
        types=[
            {
                "name": f"type {z + 1}",
                "arrival": arrival[:, z],
                "fees": rng.uniform(10, 25, n) * (3 - 2 * z / (m - 1)),
                "choice": {
                    "model": "mnl",
                    "weights": rng.uniform(0.2, 1.5, n) * (rng.permutation(n) < 8),
                },
                "duration": [
                    {"kind": "geometric", "mean": mean, "shift": 300}
                    for mean in rng.uniform(150, 600, n)
                ],
            }
            for z in range(m)
        ],
    )


@checked
def hotel_upgrades(days: Annotated[Horizon, Field(le=3650)] = 28) -> Instance:
    """Advance booking of a suite, a parking space or one of a fixed stock of breakfasts."""
    day = 12  # periods
    weekend = np.arange(days) % 7 >= 5
    guests = [
        # name, arrival on weekdays and at weekends, fees, weights, nights, days of notice
        ("business", (0.35, 0.10), (190, 45, 28), (0.7, 0.9, 0.8), (0.6, 0.3, 0.1), (0, 2)),
        ("couple", (0.20, 0.40), (150, 35, 36), (1.1, 0.6, 1.0), (0.2, 0.5, 0.3), (1, 5)),
        ("family", (0.25, 0.40), (110, 40, 20), (1.2, 1.3, 1.1), (0, 0.1, 0.3, 0.3, 0.3), (3, 7)),
    ]
    types = []
    for name, (weekday_rate, weekend_rate), fees, weights, nights, (least, most) in guests:
        stay = {"kind": "table", "pmf": nights, "periods": day * np.arange(1, len(nights) + 1)}
        notice = np.arange(most * day) >= least * day
        types.append(
            {
                "name": name,
                "arrival": {"every": day, "values": np.where(weekend, weekend_rate, weekday_rate)},
                "fees": fees,
                "choice": {"model": "mnl", "weights": weights},
                "duration": [stay, stay, {"kind": "never"}],
                "lead": notice / notice.sum(),
            }
        )
    return Instance(
        name=f"hotel-upgrades:days={days}",
        horizon=days * day,
        period_seconds=86_400 / day,
        products=[
            {"name": "suite", "capacity": 4},
            {"name": "parking", "capacity": 6},
            {"name": "breakfast", "capacity": 2 * days},
        ],
        types=types,
    )


@checked
def general_choice(capacity: Capacity = 6, instance_seed: Seed = 0) -> Instance:
    """Six products, four at a time, for four types who each choose by a model of their own."""
    rng, n = np.random.default_rng(instance_seed), 6
    segments = [{"share": 0.5, "weights": rng.uniform(0.1, 2, n) ** 2} for _ in range(2)]
    nests = [{"products": part, "dissimilarity": 0.5} for part in ([0, 1, 2], [3, 4, 5])]
    models: dict[str, dict[str, Any]] = {
        "markov_chain": {
            "first": rng.dirichlet(np.full(n, 2)),
            "transitions": 0.7 * rng.dirichlet(np.ones(n), n) * (1 - np.eye(n)),
        },
        "nested_logit": {"weights": rng.uniform(0.5, 3, n), "nests": nests},
        "mixed_mnl": {"segments": segments},
        "ranked_lists": {
            "lists": [{"share": 0.2, "order": rng.permutation(n)[:2]} for _ in range(5)]
        },
    }
    return Instance(
        name=f"general-choice:capacity={capacity},instance_seed={instance_seed}",
        horizon=300,
        max_offer=4,
        products=[{"name": f"product {i + 1}", "capacity": capacity} for i in range(n)],
        types=[
            {
                "name": model.replace("_", " "),
                "arrival": (0.35, 0.25, 0.2, 0.15)[z],
                "fees": (rng.uniform(10, 20, n) * (1 + z)).round(2),
                "choice": {"model": model, **fields},
                "duration": {"kind": "negative_binomial", "mean": rng.uniform(60, 100), "shape": 3},
            }
            for z, (model, fields) in enumerate(models.items())
        ],
    )
