"""Made-up fleets on one-way trips, with drivers who move units back."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rental_env.problem import Instance, add_drivers, with_menus
from rental_env.scenarios.extremes import draw_extremes, log_uniform, varied_name
from rental_env.support import (
    Capacity,
    Floats,
    Horizon,
    Probability,
    Seed,
    checked,
    limits,
    portable,
)

_STEPS = 24  # of the arrival probabilities: the hours of a day
_TYPES_A_STATION = 3  # of `city`: commuters, visitors and a driver
_SHORTEST_SCALE = 3  # periods, so that even on a tiny instance a trip keeps its unit a while


@checked
def city(
    stations: Annotated[Horizon, Field(ge=3, le=limits.TYPES // _TYPES_A_STATION)] = 6,
    fleet: Capacity = 30,
    periods_an_hour: Annotated[Horizon, Field(le=1000)] = 30,
    instance_seed: Seed = 0,
) -> Instance:
    """A day of shared cars, which flow into the centre in the morning and out in the evening."""
    rng = np.random.default_rng(instance_seed)
    hours = np.arange(_STEPS) + 0.5
    central = np.arange(stations) < max(stations // 3, 1)
    names = [f"{'centre' if x else 'suburb'} {r + 1}" for r, x in enumerate(central)]
    apart = _distances(rng, np.where(central, 0.25, 1) * rng.uniform(0.8, 1.2, stations))
    periods = np.maximum(periods_an_hour * (0.2 + 0.3 * apart), 1)
    morning = _bell(hours, 8, 1.5)
    evening = _bell(hours, 17.5, 1.8)
    daytime = _bell(hours, 14, 5)
    size = rng.uniform(0.6, 1.4, stations)
    types = []
    for r, name in enumerate(names):
        share = size[r] / size[central == central[r]].sum()
        tide = evening if central[r] else morning
        others = np.arange(stations) != r
        for who, arrival, pull, fee in (
            ("commuter", 0.58 * share * tide, central != central[r], rng.uniform(9, 13)),
            ("visitor", 0.3 * size[r] / size.sum() * daytime, others, rng.uniform(12, 30)),
        ):
            # Each goes to a few stations, and most to one of them.
            chances = (
                rng.dirichlet(np.where(pull, 1.5 / pull.sum(), 1e-3)).round(2) * pull + 0.002 * pull
            )
            chances /= chances.sum()
            length = portable.dot(chances, periods[r])
            hourly = {"every": periods_an_hour, "values": arrival}
            types.append(
                _rider(f"{who} at {name}", r, names, hourly, round(fee, 1), length, chances)
            )
    options = f"stations={stations},fleet={fleet},periods_an_hour={periods_an_hour}"
    riders = Instance(
        name=f"city:{options},instance_seed={instance_seed}",
        horizon=_STEPS * periods_an_hour,
        period_seconds=3600 / periods_an_hour,
        products=[
            {"name": name, "capacity": (fleet + r) // stations} for r, name in enumerate(names)
        ],
        types=types,
    )
    return add_drivers(
        riders, 0.14, (3 + 3 * apart).round(1).tolist(), periods.round().tolist(), None
    )


@checked
def varied_trips(instance_seed: Seed = 0, extremes: Probability = 0) -> Instance:
    """Fleets of random size, load, tides and fees, at times with price menus or no drivers."""
    rng = np.random.default_rng([instance_seed, 3])
    tiny, spare = draw_extremes(extremes, instance_seed)
    hours = np.arange(_STEPS) + 0.5
    between = partial(log_uniform, rng)

    stations, every = int(rng.integers(2, 8)), int(between(8, 20))
    if tiny:
        stations = min(stations, 3)
        every = 1
    names = [f"station {r + 1}" for r in range(stations)]
    apart = _distances(rng, rng.random(stations))
    usual_trip = max(every, _SHORTEST_SCALE) * between(0.4, 2)
    periods = np.maximum(usual_trip * (0.5 + 0.6 * apart), 1)
    known = rng.random() < 0.6
    spread = between(1.1, 2)
    swing = rng.uniform(0, 2.5)
    size, phases = between(0.5, 2, stations), rng.random(stations)
    types: list[dict[str, Any]] = []
    for r in range(stations):
        for k in range(min(stations - 1, 3) if known else 2):
            chances = rng.dirichlet(np.full(stations, 0.8)) * np.where(
                np.arange(stations) == r, 0.2, 1
            )
            chances = (
                np.roll(np.eye(stations)[r], 1 + (k + r * r) % (stations - 1))
                if known
                else chances / chances.sum()
            )
            wave = portable.cos(2 * np.pi * (hours / _STEPS + phases[r] + 0.2 * rng.random()))
            arrival = size[r] * between(0.4, 2.5) * portable.exp(swing * wave)
            length = portable.dot(chances, periods[r])
            fee = 20 * np.sqrt(length / periods.mean()) * between(1 / spread, spread)
            types.append(_rider(f"type {len(types) + 1}", r, names, arrival, fee, length, chances))
    drivers = rng.uniform(0.03, 0.25) * (rng.random() < 0.8)
    arrivals = np.array([x["arrival"] for x in types])
    arrivals *= rng.uniform(0.7, 1) * (1 - drivers) / arrivals.sum(axis=0).max()
    fleet = max(spare * arrivals.sum(axis=0).mean() * periods.mean() * between(0.9, 5), stations)
    riders = Instance(
        name=varied_name("varied-trips", instance_seed, extremes),
        horizon=_STEPS * every,
        products=[
            {"name": name, "capacity": round(fleet * share)}
            for name, share in zip(names, rng.dirichlet(np.full(stations, 6)), strict=True)
        ],
        types=[
            x | {"arrival": {"every": every, "values": own}}
            for x, own in zip(types, arrivals, strict=True)
        ],
    )
    if rng.random() < 0.2:
        riders = with_menus(riders, (0.7, 1, 1.6), between(1.2, 3.5), relative=True)
    costs = (between(2, 12) * periods / periods.mean()).tolist()
    return (
        add_drivers(riders, drivers, costs, periods.round().tolist(), None) if drivers else riders
    )


def _rider(
    name: str, origin: int, names: list[str], arrival: Any, fee: float, length: Any, to: Floats
) -> dict[str, Any]:
    own, shift = np.arange(len(names)) == origin, int(0.6 * length)
    return {
        "name": name,
        "arrival": arrival,
        "fees": fee * own,
        "choice": {"model": "mnl", "weights": 9 * own},
        "duration": {"kind": "geometric", "mean": max(length - shift, 1), "shift": shift},
        "returns_to": {station: p for station, p in zip(names, to, strict=True) if p},
    }


def _distances(rng: np.random.Generator, radii: Floats) -> Floats:
    """Between stations that lie so far from the middle, in random directions."""
    turns = rng.random(len(radii))
    x, y = (radii * portable.cos(2 * np.pi * (turns + lag)) for lag in (0, 0.25))
    return np.sqrt((x - x[:, None]) ** 2 + (y - y[:, None]) ** 2)


def _bell(hours: Floats, peak: float, width: float) -> Floats:
    return portable.exp(-(((hours - peak) / width) ** 2) / 2)
