"""Made-up hotels that take dated reservations."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from rental_env.problem import Calendar, CustomerType, Instance, Stays, with_menus
from rental_env.scenarios.extremes import draw_extremes, log_uniform, varied_name
from rental_env.scenarios.seasons import Season, named, wave
from rental_env.support import (
    Capacity,
    Floats,
    Horizon,
    Probability,
    Seed,
    checked,
    plain,
    portable,
)

_LONGEST_LEAD = 13  # days
_BUSIEST = 0.9  # the chance of a request in a period of the busiest day


@checked
def reservations(
    rooms: Annotated[Capacity, Field(ge=3, le=1000)] = 15,
    days: Annotated[Horizon, Field(le=365)] = 21,
    instance_seed: Seed = 0,
    season: Season = 0,
) -> Instance:
    """Three weeks of a small hotel: two kinds of room at three prices, booked days ahead."""
    rng = np.random.default_rng(instance_seed)
    weekend = np.isin(np.arange(days + 4) % 7, (4, 5))  # day 0 is a Monday
    guests = {
        # Requests for each room on weekdays and at weekends, usual lead, chances of 1 night and
        # more, daily chance of cancelling, list prices, and sensitivity to price.
        "business": ((0.55, 0.08), 1, (0.6, 0.3, 0.1), 0.04, (140, 190), 1.5),
        "leisure": ((0.25, 1.1), 7, (0.25, 0.5, 0.2, 0.05), 0.02, (100, 140), 2.5),
        "tour": ((0.3, 0.3), 12, (0, 0.2, 0.3, 0.3, 0.2), 0.015, (65, 85), 3.0),
    }
    types = [
        {
            "name": name,
            "requests": rooms
            * np.where(weekend, week[1], week[0])[:days]
            * rng.uniform(0.8, 1.2, days)
            * wave(season, days)
            / (1 + season),
            "lead": _around(lead, 1 + lead / 5, _LONGEST_LEAD + 1),
            "nights": nights,
            "cancel": [0.05] + [cancel] * _LONGEST_LEAD,
            "fees": fees,
            "choice": {"model": "mnl", "weights": rng.uniform(0.8, 1.25, 2) * [2.5, 1.2]},
        }
        for name, (week, lead, nights, cancel, fees, _) in guests.items()
    ]
    calendar = {"days": days, "rates": np.where(weekend, 1.15, 1), "overbook": 0.25}
    hotel = Instance(
        name=f"reservations:rooms={rooms},days={days},instance_seed={instance_seed}{named(season)}",
        # As many periods for any seed, so that fresh instances share a shape.
        calendar=calendar | {"periods_per_day": -(-rooms * 8 // 5), "walk_cost": 400},
        products=[
            {"name": "standard", "capacity": rooms - rooms // 3},
            {"name": "deluxe", "capacity": rooms // 3},
        ],
        types=types,
    )
    slopes = {name: slope for name, (*_, slope) in guests.items()}
    return with_menus(hotel, (0.8, 1, 1.4), slopes, relative=True)


@checked
def varied_reservations(instance_seed: Seed = 0, extremes: Probability = 0) -> Instance:
    """Hotels of random size, load, leads and cancellations, at times with menus or parties."""
    rng = np.random.default_rng([instance_seed, 2])
    tiny, spare = draw_extremes(extremes, instance_seed)
    between = partial(log_uniform, rng)

    kinds, m, days, leads = rng.integers([1, 2, 5, 4], [5, 6, 15, 20]).tolist()
    extra = rng.choice(["none", "prices", "parties"], p=[0.55, 0.3, 0.15])
    rooms = between(8, 36)
    if tiny:
        rooms /= 6
        days //= 2
        leads //= 2
    capacities = np.maximum(rooms * rng.dirichlet(np.full(kinds, 3)), 1).round()
    units = np.vstack([np.eye(kinds), 2 * np.eye(kinds)[: int(extra == "parties")]])
    quality = portable.dot(between(1, 2, kinds), units.T)
    wealth = np.sort(between(1, between(1.3, 4), m))
    if rng.random() < 0.15:  # else those who pay more come later
        wealth = rng.permutation(wealth)
    firm = rng.random() < 0.2
    load = between(0.9, 3) / spare
    swing = rng.uniform(0, 1)
    types = []
    for z, share in enumerate(rng.dirichlet(np.full(m, 4))):
        nights = _around(rng.uniform(0, 3.5) * rng.random(), between(0.4, 2), 7)
        weights = portable.dot(capacities, units.T > 0) / units.sum(axis=1) ** 2
        weights *= between(0.4, 2.5, len(units))
        week = portable.exp(swing * portable.cos(2 * np.pi * (np.arange(days) / 7 + rng.random())))
        stays = load * share * capacities.sum() / portable.dot(nights, np.arange(1.0, 8))
        usual_lead = (leads - 1) * (1 - (z + rng.random()) / m)
        cancel = np.append(rng.uniform(0, 0.15), np.full(leads - 1, rng.uniform(0, 0.7) / leads))
        types.append(
            {
                "name": f"type {z + 1}",
                "requests": stays * week / week.mean() * between(0.8, 1.25, days),
                "lead": _around(usual_lead, leads * between(0.08, 0.4), leads),
                "nights": nights,
                "cancel": cancel * (not firm),
                "fees": 60 * wealth[z] * quality * between(0.9, 1.1, len(units)),
                "choice": {"model": "mnl", "weights": weights * between(2, 15) / weights.sum()},
            }
        )
    calendar = {"days": days, "periods_per_day": 1, "rates": between(1, 1.3, days)}
    demand = Stays(Calendar(**plain(calendar)), [CustomerType(**plain(x)) for x in types])
    dearest = max(np.max(x["fees"]) for x in types) * 1.3 * (1.5 if extra == "prices" else 1)
    hotel = Instance(
        name=varied_name("varied-reservations", instance_seed, extremes),
        calendar=calendar
        | {
            "periods_per_day": int(demand.by_day.sum(axis=1).max() / _BUSIEST) + 1,
            "overbook": rng.uniform(0.1, 0.6) * (rng.random() < 0.75),
            "walk_cost": dearest * between(1, 2),
        },
        resources=[{"name": f"room {r + 1}", "capacity": c} for r, c in enumerate(capacities)],
        products=[
            {"name": f"product {i + 1}", "uses": {f"room {row.argmax() + 1}": row.max()}}
            for i, row in enumerate(units)
        ],
        types=types,
    )
    if extra != "prices":
        return hotel
    return with_menus(hotel, (0.75, 1, 1.5), between(1.2, 3.5), relative=True)


def _around(middle: float, spread: float, size: int) -> Floats:
    """Chances of 0 to size - 1, in the shape of a bell."""
    bell = portable.exp(-(((np.arange(size) - middle) / spread) ** 2) / 2)
    return bell / bell.sum()
