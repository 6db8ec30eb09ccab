"""The kinds of observation, and their spaces."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from gymnasium import spaces

from rental_env.engine.observing.history import history_width
from rental_env.engine.sizes import sizes_of
from rental_env.engine.state import WINDOWS
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import Array, Ints, unknown

ObservationKind = Literal["compact", "forecast", "history", "ledger"]
KINDS: tuple[str, ...] = get_args(ObservationKind)

Observation = Array | dict[str, Array]

REQUEST_WIDTH = 5
CHECK_IN, NIGHTS, LEAD, RATE, SHOWS = range(REQUEST_WIDTH)  # within `Columns.request`


def is_shown(columns: slice) -> bool:
    return bool(columns.stop > columns.start)


class Columns(NamedTuple):
    """Where each part of a flat observation lies. The period comes first, in column 0."""

    customer: slice
    stock: slice
    lead: slice  # this and the next two are empty without advance booking
    desk: slice
    booked: slice
    fee_level: slice  # empty without `own_fees`
    request: slice  # this and the next are empty without a calendar
    nights: slice  # the compact observation ends here
    features: slice
    returns: slice  # empty with a calendar
    calendar: slice  # the forecast ends here
    history: slice

    @staticmethod
    def of(instance: Instance) -> "Columns":
        products, resources = instance.usage.matrix.shape
        own = _OWN_COLUMNS.of(instance)(instance)
        own |= {
            "customer": len(instance.types),
            "stock": resources,
            "fee_level": 1 if instance.own_fees else 0,
            "features": 3 * products,
            "history": history_width(instance),
        }
        sizes = [own.get(name, 0) for name in Columns._fields]
        edges = itertools.accumulate(sizes, initial=1)
        return Columns(*itertools.starmap(slice, itertools.pairwise(edges)))

    def width(self, kind: str) -> int:
        """Of that kind's flat part."""
        return int({"forecast": self.calendar, "history": self.history}.get(kind, self.nights).stop)


def layout(instance: Instance, kind: str) -> dict[str, slice]:
    """The parts of that kind's flat observation by name, in order. Together they fill it."""
    columns = Columns.of(instance)
    parts = {"time": slice(0, 1)}
    for field, place in columns._asdict().items():
        if is_shown(place) and place.stop <= columns.width(kind):
            names = _EQUAL_PARTS.get(field, (field,))
            size = (place.stop - place.start) // len(names)
            for k, name in enumerate(names):
                parts[name] = slice(place.start + k * size, place.start + (k + 1) * size)
    return parts


# The fields of `Columns` that users know as several parts.
_EQUAL_PARTS = {
    "request": ("check_in", "nights", "lead", "rate", "firm"),
    "nights": ("stay_booked", "stay_wanted", "all_booked"),
    "features": ("fees", "chances", "durations"),
    "calendar": ("calendar", "expected"),
}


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
    sizes = sizes_of(instance)
    entries = {
        "rental": int(sizes.rentals.sum()),
        "booking": sizes.leads or sizes.reservations,
        "calendar": sizes.nights * len(instance.capacity),
    }
    return {"compact": flat} | {x: entries[x.partition("_")[0]] for x in ledger_scales(instance)}


def _columns_of_rentals(instance: Instance) -> dict[str, int]:
    return {"returns": WINDOWS * len(instance.capacity)}


def _columns_of_bookings(instance: Instance) -> dict[str, int]:
    own = {"lead": 1, "desk": len(instance.products), "booked": WINDOWS * len(instance.capacity)}
    return _columns_of_rentals(instance) | own


def _columns_of_a_calendar(instance: Instance) -> dict[str, int]:
    resources = len(instance.capacity)
    calendar = 2 * sizes_of(instance).nights * resources
    return {"request": REQUEST_WIDTH, "nights": 3 * resources, "calendar": calendar}


_OWN_COLUMNS = ByKind(
    "a flat observation",
    {
        WALK_IN: _columns_of_rentals,
        BOOKING: _columns_of_bookings,
        DATED: _columns_of_a_calendar,
        ONE_WAY: _columns_of_rentals,
    },
)


def ledger_scales(instance: Instance) -> dict[str, int]:
    """What each whole number of the ledger, plus 1, is divided by."""
    return _LEDGERS.of(instance)(instance)


def _ledger_of_rentals(instance: Instance) -> dict[str, int]:
    return {"rental_start": instance.horizon, "rental_type": len(instance.types)}


def _ledger_of_bookings(instance: Instance) -> dict[str, int]:
    return _ledger_of_rentals(instance) | {
        "booking_lead": sizes_of(instance).leads,
        "booking_product": len(instance.products),
        "booking_type": len(instance.types),
    }


def _ledger_of_a_calendar(instance: Instance) -> dict[str, int]:
    assert instance.stays
    return {
        "calendar": int(instance.booking_limit.max()) + 1,
        "booking_period": instance.horizon,
        "booking_check_in": instance.stays.days,
        "booking_nights": instance.stays.longest_stay + 1,
        "booking_product": len(instance.products),
        "booking_type": len(instance.types),
    }


def _ledger_of_trips(instance: Instance) -> dict[str, int]:
    return _ledger_of_rentals(instance) | {"rental_product": len(instance.products)}


_LEDGERS = ByKind(
    "the ledger",
    {
        WALK_IN: _ledger_of_rentals,
        BOOKING: _ledger_of_bookings,
        DATED: _ledger_of_a_calendar,
        ONE_WAY: _ledger_of_trips,
    },
)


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


def joined(batches: Sequence[Any]) -> Observation:
    """Batches of observations as one."""
    if isinstance(batches[0], dict):
        return {key: np.concatenate([x[key] for x in batches]) for key in batches[0]}
    return np.concatenate(batches)


def flat_part(observation: Any) -> Any:
    return observation.get("compact") if isinstance(observation, Mapping) else observation
