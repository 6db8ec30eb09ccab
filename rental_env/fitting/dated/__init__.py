"""From the rows of a log of reservations to an instance with a calendar."""

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.model import fit_reservations

__all__ = ["Bookings", "fit_reservations"]
