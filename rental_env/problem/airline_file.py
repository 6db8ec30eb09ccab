"""The text files of the airline networks of Topaloglu (2009), as instances.

Lines that begin with # are comments. The rest are, in order: the number of periods; the number of
flights, then `from to capacity` for each; the number of itineraries, then `from to class fare` for
each; and for each period, its number and then `[ from to class ] probability` for each itinerary.
Place 0 is the hub, so a trip with no flight of its own takes one flight in and one out.
"""

import itertools
import reprlib
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from rental_env.support import Floats, limits

_Line = tuple[int, list[str]]  # its number in the file, and its words
_HUB = 0


def is_airline_file(text: str) -> bool:
    """Neither JSON nor TOML begins with a line that holds only a whole number, and goes on."""
    first = list(itertools.islice(_lines(text), 2))
    return len(first) == 2 and all(len(w) == 1 and w[0].isdecimal() for _, w in first)


def read_airline_file(text: str, name: str) -> dict[str, Any]:
    """Each itinerary is a product, and a type that takes it if it is offered. Nothing returns."""
    lines = _lines(text)
    (horizon,) = _numbers(lines, "the number of periods", 1)
    flights = _table(lines, "flights", "from, to and capacity", 3)
    trips = _table(lines, "itineraries", "from, to, class and fare", 4)
    limits.check_size("the number of itineraries", len(trips), limits.PRODUCTS)
    arrival = _arrivals(lines, list(trips), horizon)
    names = [f"{start} to {end}, class {fare_class}" for start, end, fare_class in trips]
    only = np.eye(len(trips))
    return {
        "name": name,
        "horizon": horizon,
        "resources": [{"name": _flight(*leg), "capacity": seats} for leg, seats in flights.items()],
        "products": [
            {"name": label, "uses": dict.fromkeys(_legs(start, end, flights), 1)}
            for label, (start, end, _) in zip(names, trips, strict=True)
        ],
        "types": [
            {
                "name": names[k],
                "arrival": arrival[k],
                "fees": fare * only[k],
                "choice": {"model": "mnl", "weights": only[k], "outside": 0},
                "duration": {"kind": "never"},
            }
            for k, fare in enumerate(trips.values())
        ],
    }


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.splitlines(), 1):
        if words := line.partition("#")[0].replace("[", " ").replace("]", " ").split():
            yield number, words


def _numbers(lines: Iterator[_Line], what: str, count: int) -> list[Any]:
    number, words = next(lines, (0, []))
    if not words:
        raise ValueError(f"the file ends before {what}")
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != count:
        raise ValueError(f"line {number} should hold {what} (got {reprlib.repr(' '.join(words))})")
    return [int(value) if value.is_integer() else value for value in values]


def _table(lines: Iterator[_Line], what: str, fields: str, width: int) -> dict[Any, float]:
    """Each row's last number, by the numbers before it."""
    (count,) = _numbers(lines, f"the number of {what}", 1)
    table: dict[Any, float] = {}
    while len(table) < count:
        *key, value = _numbers(lines, f"{fields}, for one of {count} {what}", width)
        if tuple(key) in table:
            raise ValueError(f"{what}: {' '.join(map(str, key))} is listed twice")
        table[tuple(key)] = value
    return table


def _arrivals(lines: Iterator[_Line], trips: list[Any], horizon: int) -> Floats:
    periods: list[list[float]] = []
    while len(periods) < horizon:
        what = f"period {len(periods)} and a probability for each of {len(trips)} itineraries"
        period, *rest = _numbers(lines, what, 1 + 4 * len(trips))
        chances = {tuple(rest[k : k + 3]): rest[k + 3] for k in range(0, len(rest), 4)}
        if period != len(periods) or chances.keys() != set(trips):
            raise ValueError(f"the line of period {period} should hold {what}")
        periods.append([chances[trip] for trip in trips])
    if extra := next(lines, None):
        raise ValueError(f"line {extra[0]} comes after the last of {horizon} periods")
    return np.reshape(periods, (-1, len(trips))).T


def _legs(start: int, end: int, flights: Collection[Any]) -> list[str]:
    legs = [(start, end)] if (start, end) in flights else [(start, _HUB), (_HUB, end)]
    if any(leg not in flights for leg in legs):
        raise ValueError(f"itineraries: no flights lead from {start} to {end}")
    return [_flight(*leg) for leg in legs]


def _flight(start: int, end: int) -> str:
    return f"flight {start} to {end}"
