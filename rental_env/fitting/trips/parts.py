"""Splits each type by the station that it leaves from, and by the time of day."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import xlogy

from rental_env.fitting.estimates import only_known
from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import label_key
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings
from rental_env.problem import Band, Part
from rental_env.support import Floats, Ints, limits

HOUR = 3600.0
_A_BAND = 4  # trips from a station, on average, that a band of the day needs
_MOST_BANDS = 4
_PERIODS_A_TRIP = 4.5  # to guess the size of the LP
_SHARE_OF_THE_LIMIT = 0.9  # on that size, which a fit may use


def time_of_day(log: Log, seconds: Floats) -> Floats:
    """At the middle of the hour, which bands are made of."""
    clock = log.origin.hour * HOUR + log.origin.minute * 60 + log.origin.second
    return ((clock + seconds) % DAY // HOUR + 0.5) * HOUR


def split_trips(
    log: Log, settings: Settings, notes: Notes
) -> tuple[Log, list[Part], list[Band | None]]:
    """The log in the new types, the part of each, and all the bands of the day."""
    rows, like = log.rows, settings.like
    times = time_of_day(log, rows["start"].to_numpy())
    if like:
        riders = [z for z, driver in zip(like.types, like.drivers, strict=True) if not driver]
        parts = [z.part for z in riders if z.part and z.part.station]
        if len(parts) < len(riders):
            raise ValueError("--like needs a fit whose riders each have a `part` with a `station`")
        ends = sorted({x for p in parts if p.time for x in (p.time.over, p.time.up_to) if x})
    else:
        ends = _ends_of_bands(log, (times // HOUR).astype(int))
    edges = itertools.pairwise([None, *ends, None])
    bands = [Band(over=low, up_to=high) if ends else None for low, high in edges]
    keys = np.column_stack([rows["type"], rows["product"], np.searchsorted(ends, times)])
    keys, types = np.unique(keys, axis=0, return_inverse=True)
    found = [Part(of=log.types[z], station=log.products[r], time=bands[k]) for z, r, k in keys]
    notes.assume("A rider who finds the station empty is lost, and does not walk to another.")
    if ends:
        spelt = ", ".join(map(_hours, bands))
        notes.assume(f"Destinations depend on the station, and on the time of day: {spelt}.")
    if not like:
        limits.check_size("the number of types, which is by station,", len(found), limits.TYPES)
        names = [_name(part, named=settings.type is not None) for part in found]
        return replace(log, rows=rows.assign(type=types.ravel()), types=names), found, bands
    places = np.array([_nearest(part, parts) for part in found])
    new = sorted({_name(part, True) for part, k in zip(found, places, strict=True) if k < 0})
    log = replace(log, rows=rows.assign(type=places[types.ravel()]), types=[z.name for z in riders])
    return only_known(log, [x.name for x in like.products], new, notes), parts, bands


def _ends_of_bands(log: Log, hours: Ints) -> list[float]:
    """Those under which the trips' stations, at both ends, are likeliest."""
    rows, n = log.rows, len(log.products)
    sources = len(rows[["type", "product"]].drop_duplicates())
    size = sources * max(n, 6) * _PERIODS_A_TRIP * len(rows)
    affordable = min(
        _SHARE_OF_THE_LIMIT * limits.TABLE_ENTRIES / size, limits.TYPES / (sources + n)
    )
    count = min(len(rows) // (_A_BAND * sources), max(int(affordable), 2), _MOST_BANDS)
    count = max(count, 2) if len(rows) >= 2 * _A_BAND and 2 * sources + n <= limits.TYPES else 1
    counts = np.zeros((25, 2, n))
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


def _hours(band: Band | None) -> str:
    assert band
    return f"{(band.over or 0) / HOUR:02.0f}:00 to {(band.up_to or DAY) / HOUR:02.0f}:00"


def _name(part: Part, named: bool) -> str:
    words = f"from {(part.station or '')[:110]}"
    if named:
        words = f"{part.of[:60]} {words}"
    return f"{words}, {_hours(part.time)}" if part.time else words


def _nearest(part: Part, known: list[Part]) -> int:
    """The known part of the same type and station that is nearest in time, or -1."""

    def key(x: Part) -> tuple[str, str]:
        return label_key(x.of), label_key(x.station or "")

    def begins(x: Part) -> float:
        return (x.time and x.time.over) or 0.0

    same = [k for k, other in enumerate(known) if key(other) == key(part)]
    return min(same, key=lambda k: abs(begins(known[k]) - begins(part)), default=-1)
