"""A resort hotel's summer. The files hold fitted parameters only.

scripts/fit_hotel makes hotel-v1.json. hotel.json is from release 0.1.0's, and stays as it is.

The log is from Antonio, de Almeida and Nunes, "Hotel booking demand datasets", Data in Brief 22
(2019), doi:10.1016/j.dib.2018.11.126, under CC BY 4.0.
"""

from pathlib import Path

from rental_env.problem import Instance, load_instance


def hotel() -> Instance:
    """Nine room types over two months, fitted to a real log, with 1.5 times its demand."""
    return load_instance(Path(__file__).with_name("hotel.json"))


def hotel_v1() -> Instance:
    """The same summer, with the demand that was turned away and the nights known at the offer."""
    return load_instance(Path(__file__).with_name("hotel-v1.json"))
