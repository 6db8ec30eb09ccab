"""Named instance generators."""

import inspect
from collections.abc import Callable
from typing import Any

from rental_env.problem import Instance
from rental_env.scenarios import examples, hotel, paper, synthetic
from rental_env.support import check_options, unknown

SCENARIOS: dict[str, Callable[..., Instance]] = {
    "rental": paper.rental,
    "retail": paper.retail,
    "hard-online": examples.hard_online,
    "hard-offline": examples.hard_offline,
    "large": synthetic.large,
    "hotel": hotel.hotel,
    "hotel-upgrades": synthetic.hotel_upgrades,
}


def make_scenario(name: str, /, **options: Any) -> Instance:
    """The instance that a scenario generates. `rental-env list` shows names and options."""
    if name not in SCENARIOS:
        raise ValueError(unknown("scenario", name, SCENARIOS))
    check_options(f"scenario {name}", options, inspect.signature(SCENARIOS[name]).parameters)
    return SCENARIOS[name](**options)
