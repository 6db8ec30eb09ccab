"""From the rows of a log of reservations to an instance with a calendar."""

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.capacities import estimate_capacities
from rental_env.fitting.dated.fees import estimate_prices
from rental_env.fitting.dated.model import SPARE_PERIODS, busiest_day, fit_reservations

__all__ = [
    "SPARE_PERIODS",
    "Bookings",
    "busiest_day",
    "estimate_capacities",
    "estimate_prices",
    "fit_reservations",
]
