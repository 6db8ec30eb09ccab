"""Made-up problems in which products share resources."""

import itertools
from typing import Annotated

import numpy as np
from pydantic import Field

from rental_env.problem import Instance, with_menus
from rental_env.scenarios.seasons import Season, named, wave
from rental_env.support import Capacity, Horizon, Seed, checked

_Horizon = Annotated[Horizon, Field(le=100_000)]


@checked
def pricing(
    capacity: Capacity = 8, horizon: _Horizon = 400, instance_seed: Seed = 0, season: Season = 0
) -> Instance:
    """Three classes of car, each at four prices, through two weeks of business and leisure."""
    rng = np.random.default_rng(instance_seed)
    list_prices, mean_lengths = np.array([40, 60, 90]), (45, 50, 60)
    weekend = (np.arange(horizon) * 14 // horizon) % 7 >= 5
    renters = {
        # arrival on weekdays and at weekends, weights at the list prices, sensitivity
        "business": ((0.35, 0.05), (1.0, 2.0, 1.5), 1.2),
        "local": ((0.35, 0.25), (2.0, 0.8, 0.2), 3.0),
        "holiday": ((0.15, 0.65), (1.2, 1.4, 0.8), 2.0),
    }
    fleet = Instance(
        name=f"pricing:capacity={capacity},horizon={horizon},instance_seed={instance_seed}{named(season)}",
        horizon=horizon,
        products=[{"name": car, "capacity": capacity} for car in ("compact", "saloon", "van")],
        types=[
            {
                "name": name,
                "arrival": np.where(weekend, at_weekends, on_weekdays)
                * wave(season, horizon)
                / (1 + season),
                "fees": list_prices,
                "choice": {"model": "mnl", "weights": weights * rng.uniform(0.8, 1.25, 3)},
                "duration": [{"kind": "geometric", "mean": mean} for mean in mean_lengths],
            }
            for name, ((on_weekdays, at_weekends), weights, _) in renters.items()
        ],
    )
    slopes = {name: slope * rng.uniform(0.85, 1.15) for name, (*_, slope) in renters.items()}
    return with_menus(fleet, (0.8, 1.2, 1.6, 2.2), slopes, relative=True)


@checked
def network(
    spokes: Annotated[Horizon, Field(ge=2, le=8)] = 3,
    capacity: Capacity = 24,
    horizon: _Horizon = 300,
    instance_seed: Seed = 0,
) -> Instance:
    """Flights into and out of a hub. Each route has two fares, and its travellers choose."""
    rng = np.random.default_rng(instance_seed)
    towns = "ABCDEFGH"[:spokes]
    routes = {f"{town} to hub": [f"{town} in"] for town in towns}
    routes |= {f"hub to {town}": [f"{town} out"] for town in towns}
    routes |= {f"{a} to {b}": [f"{a} in", f"{b} out"] for a, b in itertools.permutations(towns, 2)}
    popularity = rng.dirichlet(np.full(len(routes), 10))
    late = (np.arange(horizon) + 0.5) / horizon
    travellers = {
        # share over time, and weights of the saver and the flexible fare
        "leisure": (1 - 0.7 * late, (3.0, 0.15)),
        "business": (0.7 * late, (2.0, 2.5)),
    }
    types = []
    for k, (route, legs) in enumerate(routes.items()):
        own = np.arange(len(routes)) == k
        saver = round(rng.uniform(80, 120) * len(legs) ** 0.6)
        for name, (share, weights) in travellers.items():
            tastes = weights * rng.uniform(0.8, 1.25, 2)
            types.append(
                {
                    "name": f"{route}, {name}",
                    "arrival": 0.95 * popularity[k] * share,
                    "fees": np.kron(own, [saver, 2 * saver]),
                    "choice": {"model": "mnl", "weights": np.kron(own, tastes)},
                    "duration": {"kind": "never"},
                }
            )
    options = f"spokes={spokes},capacity={capacity},horizon={horizon}"
    return Instance(
        name=f"network:{options},instance_seed={instance_seed}",
        horizon=horizon,
        resources=[
            {"name": f"{town} {way}", "capacity": capacity}
            for town, way in itertools.product(towns, ("in", "out"))
        ],
        products=[
            {"name": f"{route}, {fare}", "uses": dict.fromkeys(legs, 1)}
            for (route, legs), fare in itertools.product(routes.items(), ("saver", "flexible"))
        ],
        types=types,
    )
