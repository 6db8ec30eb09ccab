"""What an instance that starts in the middle already holds: units that are out, or bookings."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from pydantic import Field

from rental_env.problem.kinds import DATED, ONE_WAY, WALK_IN, ByKind
from rental_env.support import Amount, Floats, Horizon, Ints, Name, Record, frozen, limits, unknown

if TYPE_CHECKING:
    from rental_env.problem.instance import Instance

_KEYS = ByKind("a `start`", {WALK_IN: {"age"}, ONE_WAY: {"age"}, DATED: {"check_in", "nights"}})


class Held(Record):
    """A rental that began `age` periods before the first, or with a calendar a booking.

    A booking whose `check_in` is below 0 is a guest in the house.
    """

    type: Name
    product: Name
    age: Horizon | None = None
    check_in: Annotated[int, Field(strict=True, ge=-limits.HORIZON, le=limits.HORIZON)] | None = (
        None
    )
    nights: Horizon | None = None
    fee: Amount | None = None


class Holdings(NamedTuple):
    """An entry for each `Held`."""

    type: Ints
    product: Ints
    start: Ints  # the period in which it began, or the day of check-in
    end: Ints  # with a calendar: the day of leaving, or the end of the calendar if that is sooner
    fee: Floats  # what a booking pays as it checks in. Any other has paid before the episode.


def tabulate_start(instance: "Instance") -> Holdings:
    """A `ValueError` names the first entry that is not valid."""
    if instance.kind not in _KEYS.kinds:
        raise ValueError(f"start: it does not apply to {instance.kind}")
    if instance.own_fees:
        raise ValueError("start: it does not apply to a replay, whose rows are all its customers")
    rows = []
    for k, held in enumerate(instance.start or ()):
        try:
            rows.append(_as_numbers(held, instance))
        except ValueError as error:
            raise ValueError(f"start[{k}].{error}") from None
    *whole, fee = np.reshape(rows, (-1, len(Holdings._fields))).T
    types, products, start, end = (frozen(x, np.int64) for x in whole)
    holdings = Holdings(types, products, start, end, frozen(fee, np.float64))
    _check_room(holdings, instance)
    return holdings


def _as_numbers(held: Held, instance: "Instance") -> tuple[float, ...]:
    needed = _KEYS.of(instance)
    for key in "age", "check_in", "nights", "fee":
        if key in needed and getattr(held, key) is None:
            raise ValueError(f"{key}: is missing")
        is_allowed = key in needed or (key == "fee" and instance.calendar)
        if not is_allowed and getattr(held, key) is not None:
            raise ValueError(f"{key}: it does not apply to {instance.kind}")
    z = _number("type", held.type, [x.name for x in instance.types])
    i = _number("product", held.product, [x.name for x in instance.products])
    if not (stays := instance.stays):
        assert held.age
        return z, i, -held.age, 0, 0
    assert held.check_in is not None and held.nights
    latest = min(stays.longest_lead, stays.days - 1)
    if not -held.nights < held.check_in <= latest:
        raise ValueError(
            f"check_in: should be from {1 - held.nights} to {latest}, so that the stay is not over,"
            f" and is within the days and the longest lead (got {held.check_in})"
        )
    end = held.check_in + held.nights
    fee = held.fee
    if fee is None:
        rates = stays.rates.take(np.arange(held.check_in, end), mode="clip")
        fee = instance.fees[z, i] * rates.sum()
    return z, i, held.check_in, min(end, stays.all_nights), fee * (held.check_in >= 0)


def _number(what: str, name: str, names: list[str]) -> int:
    if name not in names:
        raise ValueError(f"{what}: {unknown(what, name, names)}")
    return names.index(name)


def _check_room(holdings: Holdings, instance: "Instance") -> None:
    """A hotel may have more on its books than it would take today, but not more in its beds."""
    out = instance.usage.matrix[holdings.product[holdings.start < 0]].sum(axis=0)
    for r in np.flatnonzero(out > instance.capacity)[:1]:
        raise ValueError(
            f"start: {out[r]:,} units of {instance.resource_names[r]!r} are in use, which is more"
            f" than its capacity of {instance.capacity[r]:,}"
        )
    if instance.routes and (instance.usage.matrix[holdings.product].sum(axis=1) > 1).any():
        raise ValueError("start: on one-way trips, a rental that is out must take one unit")
    calendar = instance.calendar
    if calendar and calendar.walk_cost is None and is_overbooked(holdings, instance):
        raise ValueError("calendar.walk_cost: is missing, and the `start` has too many bookings")


def is_overbooked(holdings: Holdings, instance: "Instance") -> bool:
    return bool((units_by_night(holdings, instance) > instance.capacity).any())


def units_by_night(
    holdings: Holdings, instance: "Instance", weights: Floats | float = 1.0
) -> Floats:
    """(all nights, resources): those that are booked, each booking counting with its weight."""
    assert instance.stays
    units = instance.usage.matrix[holdings.product] * np.reshape(weights, (-1, 1))
    changes = np.zeros((instance.stays.all_nights + 1, len(instance.capacity)))
    np.add.at(changes, holdings.start.clip(0), units)
    np.add.at(changes, holdings.end, -units)
    return changes.cumsum(axis=0)[:-1].round(9).clip(0)


def chances_to_stand(holdings: Holdings, instance: "Instance") -> Floats:
    """That each booking does not cancel. A guest in the house no longer can."""
    assert instance.stays
    show = instance.stays.show[holdings.type, holdings.start.clip(0)]
    return np.where(holdings.start < 0, 1.0, show)


def guests_by_night(holdings: Holdings, instance: "Instance") -> Floats:
    """`units_by_night`, less the cancellations to expect."""
    return units_by_night(holdings, instance, chances_to_stand(holdings, instance))
