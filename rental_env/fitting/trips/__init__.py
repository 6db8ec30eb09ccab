"""From the rows of a log with destinations to an instance with one-way trips."""

from rental_env.fitting.trips.model import fit_trips, with_the_drivers

__all__ = ["fit_trips", "with_the_drivers"]
