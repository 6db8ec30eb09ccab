"""Gymnasium environments for renting out reusable products. Importing registers them."""

import gymnasium

from rental_env.instances import load_instance, price_menu, save_instance, with_drivers
from rental_env.problem import (
    ChoiceModel,
    Instance,
    OfferFamily,
    substitution_counter_example,
)
from rental_env.scenarios import make_scenario
from rental_env.support import InstanceError
from rental_env.tasks import make_task

__version__ = "0.4.0"

__all__ = [
    "ChoiceModel",
    "Instance",
    "InstanceError",
    "OfferFamily",
    "load_instance",
    "make_scenario",
    "make_task",
    "price_menu",
    "save_instance",
    "substitution_counter_example",
    "with_drivers",
]

_ENVIRONMENTS: dict[str, dict[str, object]] = {
    "RentalAssortment-v0": {"scenario": "rental"},
    "RetailAssortment-v0": {"scenario": "retail"},
    "HotelAssortment-v0": {"scenario": "hotel"},
    "HotelAssortment-v1": {"scenario": "hotel-v1"},
    "RentalBooking-v0": {"scenario": "hotel-upgrades", "booking": True},
    "RentalPricing-v0": {"scenario": "pricing"},
    "NetworkAssortment-v0": {"scenario": "network"},
    "UncertainRental-v0": {"scenario": "uncertain-rental"},
    "UncertainPricing-v0": {"scenario": "uncertain-pricing"},
    "DatedReservations-v0": {"scenario": "reservations", "dated": True},
    "HotelReservations-v0": {"scenario": "hotel-reservations", "dated": True},
    "OneWayRental-v0": {"scenario": "city"},
}

for _id, _kwargs in _ENVIRONMENTS.items():
    gymnasium.register(
        _id,
        entry_point="rental_env.env:RentalEnv",
        vector_entry_point="rental_env.vector:RentalVectorEnv",
        kwargs=_kwargs,
        # The environment makes these checks itself, and a wrapper would hide action_masks().
        order_enforce=False,
        disable_env_checker=True,
    )
