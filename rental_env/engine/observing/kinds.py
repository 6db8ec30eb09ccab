"""The kinds of observation, and their spaces."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from gymnasium import spaces

from rental_env.engine.observing.history import history_width
from rental_env.engine.state import (
    WINDOWS,
    calendar_shape,
    reservation_slots,
    ring_size,
    unit_counts,
)
from rental_env.problem import Instance
from rental_env.support import Array, Ints, unknown

ObservationKind = Literal["compact", "forecast", "history", "ledger"]
KINDS: tuple[str, ...] = get_args(ObservationKind)

Observation = Array | dict[str, Array]

REQUEST_WIDTH = 5
CHECK_IN, NIGHTS, LEAD, RATE, SHOWS = range(REQUEST_WIDTH)  # within `Columns.request`


class Columns(NamedTuple):
    """Where each part of a flat observation lies. The period comes first, in column 0."""

    customer: slice
    stock: slice
    lead: slice  # this and the next two are empty without advance booking
    desk: slice
    booked: slice
    request: slice  # this and the next are empty without a calendar
    nights: slice  # the compact observation ends here
    features: slice
    returns: slice  # empty with a calendar
    calendar: slice  # the forecast ends here
    history: slice

    @staticmethod
    def of(instance: Instance) -> "Columns":
        (n, resources), m = instance.usage.matrix.shape, len(instance.types)
        booking = [size * instance.has_lead for size in (1, n, WINDOWS * resources)]
        stay = [size * bool(instance.stays) for size in (REQUEST_WIDTH, 3 * resources)]
        ahead = WINDOWS * resources * (not instance.stays), 2 * math.prod(calendar_shape(instance))
        sizes = m, resources, *booking, *stay, 3 * n, *ahead, history_width(instance)
        edges = itertools.accumulate(sizes, initial=1)
        return Columns(*itertools.starmap(slice, itertools.pairwise(edges)))

    def width(self, kind: str) -> int:
        """Of that kind's flat part."""
        return int({"forecast": self.calendar, "history": self.history}.get(kind, self.nights).stop)


def stock_scale(instance: Instance) -> Ints:
    """(resources,): the units that an observation shows as 1."""
    return np.maximum(instance.booking_limit, 1)


def widths(instance: Instance, kind: str) -> dict[str, int]:
    """The length of each array in an observation."""
    if kind not in KINDS:
        raise ValueError(unknown("observation", kind, KINDS))
    flat = Columns.of(instance).width(kind)
    if kind != "ledger":
        return {kind: flat}
    entries = {
        "rental": int(unit_counts(instance).sum()),
        "booking": ring_size(instance) or reservation_slots(instance),
        "calendar": math.prod(calendar_shape(instance)),
    }
    return {"compact": flat} | {x: entries[x.partition("_")[0]] for x in ledger_scales(instance)}


def ledger_scales(instance: Instance) -> dict[str, int]:
    """What each whole number of the ledger, plus 1, is divided by."""
    m, ring = len(instance.types), ring_size(instance)
    if stays := instance.stays:
        return {
            "calendar": int(instance.booking_limit.max()) + 1,
            "booking_period": instance.horizon,
            "booking_check_in": stays.days,
            "booking_nights": stays.longest_stay + 1,
            "booking_product": len(instance.products),
            "booking_type": m,
        }
    scales = {"rental_start": instance.horizon, "rental_type": m}
    if instance.routes:
        scales["rental_product"] = len(instance.products)
    if ring:
        scales |= {
            "booking_lead": ring,
            "booking_product": len(instance.products),
            "booking_type": m,
        }
    return scales


def observation_space(instance: Instance, kind: str) -> spaces.Space[Any]:
    boxes: dict[str, spaces.Space[Any]] = {
        key: spaces.Box(0, 1, (width,), np.float32) for key, width in widths(instance, kind).items()
    }
    return spaces.Dict(boxes) if kind == "ledger" else boxes[kind]


def pick(batch: Observation, index: Any) -> Observation:
    """Some rows of a batch of observations."""
    if isinstance(batch, dict):
        return {key: values[index] for key, values in batch.items()}
    return batch[index]


def flat_part(observation: Any) -> Any:
    return observation.get("compact") if isinstance(observation, Mapping) else observation
