"""Which part holds which row of a log."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.reading import label_key
from rental_env.fitting.rows import Log
from rental_env.problem import Band, Part
from rental_env.support import Array, Floats, Ints, limits

Traits = Mapping[str, Array]  # by a field of `Part`, each row's value. A station is a number.
_Ends = Mapping[str, Sequence[float]]  # by a field that is a `Band`, where the bands meet
_BANDS = "length", "lead", "fee", "time"  # to match an earlier one matters more


def band_ends(parts: Sequence[Part], field: str) -> list[float]:
    """The values at which the parts' bands meet."""
    bands = [getattr(part, field) for part in parts]
    ends = {end for band in bands if band for end in (band.over, band.up_to)}
    return sorted(ends - {None})


def crossed(log: Log, traits: Traits, ends: _Ends) -> list[Part]:
    """A part for each combination of a type and these traits that some row has."""
    _, cells = _cells(log, traits, ends)
    limits.check_size("the number of types", len(cells), limits.TYPES)
    values: dict[str, Any] = {"of": log.types, "station": log.products, "month": range(13)}
    for field, own in ends.items():
        edges = itertools.pairwise([None, *own, None])
        values[field] = [Band(over=low, up_to=high) if own else None for low, high in edges]
    return [
        Part(**{field: values[field][number] for field, number in cell.items()})
        for cell in cells.to_dict("records")
    ]


def nearest_parts(log: Log, parts: Sequence[Part], traits: Traits) -> Ints:
    """Each row's part: the one that holds it, or else the nearest of its type and station.

    It is -1 if there is none.
    """
    ends = {field: band_ends(parts, field) for field in _BANDS if field in traits}
    cell_of_row, cells = _cells(log, traits, ends)
    for field, labels in ("of", log.types), ("station", log.products):
        if field in cells:
            cells[field] = np.array([label_key(label) for label in labels])[cells[field]]
    columns = {field: column.to_numpy() for field, column in cells.items()}
    distances = np.array([_distance(part, columns, ends) for part in parts])
    nearest = np.where(np.isfinite(distances.min(axis=0)), distances.argmin(axis=0), -1)
    return nearest[cell_of_row]


def _cells(log: Log, traits: Traits, ends: _Ends) -> tuple[Ints, pd.DataFrame]:
    """A cell has the rows that no part tells apart. Returns each row's, and the cells' traits.

    There, a band is given by its number.
    """
    numbers = {"of": log.rows["type"].to_numpy(), **traits}
    for field, own in ends.items():
        numbers[field] = np.searchsorted(own, traits[field])
    groups = pd.DataFrame(numbers).groupby(list(numbers))
    return groups.ngroup().to_numpy(), groups.size().index.to_frame(index=False)


def _distance(part: Part, cells: Traits, ends: _Ends) -> Floats:
    """From the part to each cell. It is 0 inside, and infinite for another type or station."""
    same = cells["of"] == label_key(part.of)
    if part.station and "station" in cells:
        same &= cells["station"] == label_key(part.station)
    distance = np.where(same, 0.0, np.inf)
    if part.month and "month" in cells:
        distance += cells["month"] != part.month
    if part.weekdays and "weekdays" in cells:
        distance += ~np.isin(cells["weekdays"], part.weekdays)
    for field, own in ends.items():
        distance *= len(own) + 1  # so that what came before outweighs any number of these bands
        if band := getattr(part, field):
            first = 0 if band.over is None else own.index(band.over) + 1
            last = len(own) if band.up_to is None else own.index(band.up_to)
            distance += np.maximum(first - cells[field], cells[field] - last).clip(0)
    return distance
