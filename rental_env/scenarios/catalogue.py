"""Named instance generators."""

import inspect
from collections.abc import Callable
from typing import Any

from rental_env.problem import Instance, InstanceLike
from rental_env.scenarios import (
    cities,
    dated,
    examples,
    paper,
    shared,
    stored,
    suite,
    synthetic,
    uncertain,
    varied,
)
from rental_env.support import check_options, plain, unknown

Generator = Callable[..., InstanceLike]

# Ordinary instance seeds, such as 0, 1 and 2, are test seeds: training never meets them.
SPLITS = {"test": range(2**31), "train": range(2**31, 2**32)}

SCENARIOS: dict[str, Callable[..., Instance]] = {
    "rental": paper.rental,
    "retail": paper.retail,
    "hard-online": examples.hard_online,
    "hard-offline": examples.hard_offline,
    "large": synthetic.large,
    "hotel": stored.hotel,
    "hotel-v1": stored.hotel_v1,
    "hotel-reservations": stored.hotel_reservations,
    "hotel-upgrades": synthetic.hotel_upgrades,
    "pricing": shared.pricing,
    "network": shared.network,
    "uncertain-rental": uncertain.uncertain_rental,
    "uncertain-pricing": uncertain.uncertain_pricing,
    "reservations": dated.reservations,
    "city": cities.city,
    "varied": varied.varied,
    "varied-reservations": dated.varied_reservations,
    "varied-trips": cities.varied_trips,
    "general-choice": synthetic.general_choice,
    "suite": suite.suite,
}


def make_scenario(name: str, /, **options: Any) -> Instance:
    """Generate an instance.

    Args:
        name: A scenario, such as "rental". `rental-env list` shows them all with their options.
        **options: The scenario's own, such as `kappa` or `instance_seed`.

    Returns:
        The same instance for the same options, on every x86-64 processor.

    Raises:
        ValueError: The name or an option is not valid. An unknown option is a TypeError too.
    """
    if name not in SCENARIOS:
        raise ValueError(unknown("scenario", name, SCENARIOS))
    parameters = inspect.signature(SCENARIOS[name]).parameters
    check_options(f"scenario {name}", options, parameters)
    usual = all(_is_same(value, parameters[key].default) for key, value in options.items())
    return stored.stored(name) if usual and name in stored.FILES else SCENARIOS[name](**options)


def _is_same(value: Any, default: Any) -> bool:
    return type(plain(value)) in (int, float) and bool(value == default)
