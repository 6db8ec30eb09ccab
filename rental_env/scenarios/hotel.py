"""A resort hotel's summer. hotel.json holds fitted parameters only, from scripts/fit_hotel.

The log is from Antonio, de Almeida and Nunes, "Hotel booking demand datasets", Data in Brief 22
(2019), doi:10.1016/j.dib.2018.11.126, under CC BY 4.0.
"""

from pathlib import Path

from rental_env.problem import Instance, load_instance


def hotel() -> Instance:
    """Nine room types over two months, fitted to a real log, with 1.5 times its demand."""
    return load_instance(Path(__file__).with_name("hotel.json"))
