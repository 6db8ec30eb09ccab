"""The instances that results are published on: the ids' defaults, and the suite's tasks.

They ship as files in fixed/, since NumPy does not promise the same random numbers in every version.

The hotels hold fitted parameters only. scripts/fit_hotel makes them, apart from hotel.json, which
is release 0.1.0's. The log is from Antonio, de Almeida and Nunes, "Hotel booking demand datasets",
Data in Brief 22 (2019), doi:10.1016/j.dib.2018.11.126, under CC BY 4.0.
"""

import functools
from pathlib import Path

from rental_env.problem import Instance, read_instance

FILES = {
    path.name.partition(".")[0]: path for path in Path(__file__).with_name("fixed").glob("*.json*")
}


@functools.cache
def stored(name: str) -> Instance:
    return read_instance(FILES[name])


def hotel() -> Instance:
    """Nine room types over two months, fitted to a real log, with 1.5 times its demand."""
    return stored("hotel")


def hotel_v1() -> Instance:
    """The same summer, with the demand that was turned away and the nights known at the offer."""
    return stored("hotel-v1")


def hotel_reservations() -> Instance:
    """The same summer as it was booked: for known dates, up to a year ahead, with cancellations."""
    return stored("hotel-reservations")
