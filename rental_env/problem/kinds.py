"""The kinds of instance, and what each means for the problem itself.

A kind is a set of dynamics, such as one-way trips. Every layer keeps what differs between the kinds
in a `ByKind` table. docs/architecture.md lists those tables.
"""

from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from rental_env.problem.stays import overbooked
from rental_env.support import Bools, Floats, Ints, at_most_one, limits

if TYPE_CHECKING:
    from rental_env.problem.instance import Instance

WALK_IN = "walk-in customers"
BOOKING = "advance booking"
DATED = "dated reservations"
ONE_WAY = "one-way trips"

_Part = TypeVar("_Part")


class ByKind(Generic[_Part]):
    """What each kind supplies for one purpose. A kind that supplies nothing is refused."""

    def __init__(self, purpose: str, parts: dict[str, _Part]) -> None:
        self._purpose = purpose
        self._parts = parts
        self.kinds = tuple(parts)

    def of(self, instance: "Instance") -> _Part:
        return self[instance.kind]

    def __getitem__(self, kind: str) -> _Part:
        if kind not in self._parts:
            raise ValueError(f"{self._purpose} is not written for {kind}; see docs/architecture.md")
        return self._parts[kind]


class WalkIn:
    """Each rental starts at once, and its units come back to where they left."""

    file_format = 1  # the oldest that can hold it

    def check(self, instance: "Instance") -> None:
        """Raise a `ValueError` for any field that does not suit this kind."""
        _refuse_trips(instance)
        _refuse_agent(instance)

    def arrival(self, instance: "Instance") -> Floats:
        columns = [customer.arrival_by_period(instance.horizon) for customer in instance.types]
        return at_most_one(np.column_stack(columns))

    def arrival_in_time(self, instance: "Instance") -> Floats:
        return instance.arrival

    def most_on_hand(self, instance: "Instance") -> Ints:
        return instance.capacity

    def booking_limit(self, instance: "Instance") -> Ints:
        return instance.most_on_hand

    def matters(self, instance: "Instance") -> Bools:
        """(types, products): whether such a rental could be worth making."""
        return instance.fees > 0


class AdvanceBooking(WalkIn):
    """A rental starts some periods after it is booked."""

    def check(self, instance: "Instance") -> None:
        _refuse_trips(instance)
        if instance.substitution == "cancel":
            raise ValueError(
                "substitution: 'cancel' does not apply to advance booking;"
                " use check_in='agent' to turn bookings down"
            )

    def arrival_in_time(self, instance: "Instance") -> Floats:
        in_time = [1 - lead.survival(instance.horizon + 1)[:0:-1] for lead in instance.leads]
        return instance.arrival * np.transpose(in_time)


class DatedReservations(WalkIn):
    """A request names its nights, and a booking may cancel."""

    file_format = 3

    def check(self, instance: "Instance") -> None:
        assert instance.stays
        _refuse_trips(instance)
        instance.stays.check(float(instance.fees.max()))
        limits.check_size("a night's limit", int(instance.booking_limit.max()), limits.CAPACITY)
        if instance.substitution != "dynamic":
            raise ValueError(
                f"substitution: {instance.substitution!r} does not apply to a calendar, where a"
                " guest sees only what can be booked"
            )
        if instance.check_in == "agent":
            raise ValueError(
                "check_in: 'agent' does not apply to a calendar, where every guest who finds a"
                " unit checks in"
            )
        if instance.errors.length:
            raise ValueError(
                "forecast_error.length: it does not apply to a calendar, where a request names"
                " its nights"
            )

    def arrival(self, instance: "Instance") -> Floats:
        stays = instance.stays
        assert stays
        chances = at_most_one(stays.by_day / stays.periods_per_day)
        return chances.repeat(stays.periods_per_day, axis=0)

    def booking_limit(self, instance: "Instance") -> Ints:
        return overbooked(instance.capacity, instance.overbook)


class OneWayTrips(WalkIn):
    """A unit may come back to another station. A fee below 0 pays a driver to move it."""

    file_format = 3

    def check(self, instance: "Instance") -> None:
        assert instance.routes
        takes_several = instance.usage.matrix.sum(axis=1) > 1
        for z, i in np.argwhere((instance.routes.of > 0) & takes_several)[:1]:
            raise ValueError(
                f"types[{z}].returns_to: a trip moves one unit of one resource, and"
                f" {instance.products[i].name!r} takes several"
            )
        limits.check_size("the fleet", int(instance.most_on_hand.max()), limits.CAPACITY)
        _refuse_agent(instance)

    def most_on_hand(self, instance: "Instance") -> Ints:
        assert instance.routes
        fleet = instance.capacity[instance.routes.stations].sum()
        return np.where(instance.routes.stations, fleet, instance.capacity)

    def matters(self, instance: "Instance") -> Bools:
        assert instance.routes
        return (instance.fees > 0) | instance.routes.moves


def _refuse_trips(instance: "Instance") -> None:
    if any(customer.returns_to is not None for customer in instance.types):
        raise ValueError(
            f"returns_to: one-way trips do not mix with {instance.kind}, since nobody could know"
            " where a unit will be when a booking falls due"
        )
    for z, i in np.argwhere(instance.fees < 0)[:1]:
        raise ValueError(
            f"types[{z}].fees[{i}]: a fee below 0 is for moving a unit, so it needs an"
            f" instance with `returns_to` (got {instance.fees[z, i]:.12g})"
        )


def _refuse_agent(instance: "Instance") -> None:
    if instance.check_in == "agent":
        raise ValueError("check_in: 'agent' needs an instance with `lead`")


RULES = ByKind(
    "the problem",
    {
        WALK_IN: WalkIn(),
        BOOKING: AdvanceBooking(),
        DATED: DatedReservations(),
        ONE_WAY: OneWayTrips(),
    },
)
KINDS_OF_INSTANCE = RULES.kinds
