"""From the rows of a log of reservations to an instance with a calendar."""

from rental_env.fitting.dated.model import fit_reservations

__all__ = ["fit_reservations"]
