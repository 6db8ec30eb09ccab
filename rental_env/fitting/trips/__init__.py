"""From the rows of a log with destinations to an instance with one-way trips."""

from rental_env.fitting.trips.drivers import with_the_drivers
from rental_env.fitting.trips.model import fit_trips

__all__ = ["fit_trips", "with_the_drivers"]
