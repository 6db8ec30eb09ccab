"""Cuts each type by the station that it leaves from, and by the time of day."""

import itertools

import numpy as np
from scipy.special import xlogy

from rental_env.fitting.notes import Notes
from rental_env.fitting.parts import crossed, hours_of, parts_of, split_types
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, HOUR, Settings
from rental_env.problem import Part
from rental_env.support import Floats, Ints, limits

_TRIPS_A_BAND = 4  # trips from a station, on average, that a band of the day needs
_MOST_BANDS = 4
_PERIODS_A_TRIP = 4.5  # to guess the size of the LP
_SHARE_OF_THE_LIMIT = 0.9  # on that size, which a fit may use


def time_of_day(log: Log, seconds: Floats) -> Floats:
    """At the middle of the hour, which bands are made of."""
    clock = log.origin.hour * HOUR + log.origin.minute * 60 + log.origin.second
    return ((clock + seconds) % DAY // HOUR + 0.5) * HOUR


def split_trips(log: Log, settings: Settings, notes: Notes) -> tuple[Log, list[Part]]:
    """The log in the new types, and the part of each."""
    times = time_of_day(log, log.rows["start"].to_numpy())
    traits = {"station": log.rows["product"].to_numpy(), "time": times}
    if settings.like:
        parts = parts_of(settings.like)
        if not all(part.station for part in parts):
            raise ValueError("--like needs a fit whose riders each have a `part` with a `station`")
    else:
        parts = crossed(log, traits, {"time": _ends_of_bands(log, (times // HOUR).astype(int))})
    notes.assume("A rider who finds the station empty is lost, and does not walk to another.")
    if bands := sorted({hours_of(part.time) for part in parts if part.time}):
        spelt = ", ".join(bands)
        notes.assume(f"Destinations depend on the station, and on the time of day: {spelt}.")
    return split_types(log, parts, traits, settings, notes), parts


def _number_of_bands(log: Log) -> int:
    """Two if possible, and more as far as the trips and the limits on size allow."""
    trips = len(log.rows)
    stations = len(log.products)
    sources = len(log.rows[["type", "product"]].drop_duplicates())
    if trips < 2 * _TRIPS_A_BAND or 2 * sources + stations > limits.TYPES:
        return 1
    size_of_a_band = sources * max(stations, 6) * _PERIODS_A_TRIP * trips
    within_the_lp = _SHARE_OF_THE_LIMIT * limits.TABLE_ENTRIES / size_of_a_band
    within_the_types = limits.TYPES / (sources + stations)
    filled = trips // (_TRIPS_A_BAND * sources)
    return max(int(min(filled, within_the_lp, within_the_types, _MOST_BANDS)), 2)


def _ends_of_bands(log: Log, hours: Ints) -> list[float]:
    """Those under which the trips' stations, at both ends, are likeliest."""
    rows = log.rows
    count = _number_of_bands(log)
    counts = np.zeros((25, 2, len(log.products)))
    for side, column in enumerate(("product", "destination")):
        known = (rows[column] >= 0).to_numpy()
        np.add.at(counts, (hours[known] + 1, side, rows[column][known]), 1)
    so_far = counts.cumsum(axis=0)
    within = (so_far - so_far[:, None]).clip(0)  # from one hour up to another
    fit = xlogy(within, within / within.sum(axis=3, keepdims=True).clip(1)).sum(axis=(2, 3))
    inner = np.unique(hours)[1:].tolist()
    best = max(
        itertools.combinations(inner, min(count - 1, len(inner))),
        key=lambda cuts: sum(fit[pair] for pair in itertools.pairwise((0, *cuts, 24))),
    )
    return [hour * HOUR for hour in best]
