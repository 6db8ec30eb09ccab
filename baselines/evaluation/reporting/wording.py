"""How a report words and draws the stock, for each kind of instance."""

from collections.abc import Callable
from typing import NamedTuple

from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance


class Axis(NamedTuple):
    start: float
    end: float
    label: str


def _periods(instance: Instance) -> Axis:
    if instance.period_seconds is None:
        return Axis(0, instance.horizon, "Period")
    hours = instance.horizon * instance.period_seconds / 3600
    return Axis(0, hours / 24, "Day") if hours > 48 else Axis(0, hours, "Hour")


def _nights(instance: Instance) -> Axis:
    assert instance.stays
    return Axis(-0.5, instance.stays.days - 0.5, "Night")


def _days_of_requests(instance: Instance) -> Axis:
    assert instance.stays
    return Axis(-instance.stays.longest_lead - 0.5, instance.stays.days - 0.5, "Day of the request")


class Wording(NamedTuple):
    resource_headers: tuple[str, ...] = "resource", "units", "utilisation", "time sold out"
    units_left: str = "how many are left"
    on_hand: str = "Share on hand"
    can_fill: bool = True  # whether a resource is often full, so that 1 is the top of a scale
    marker: str = ""
    time_of_stock: Callable[[Instance], Axis] = _periods
    time_of_offers: Callable[[Instance], Axis] = _periods


WORDING = ByKind(
    "a report",
    {
        WALK_IN: Wording(),
        BOOKING: Wording(),
        DATED: Wording(
            units_left="how many are left on the fullest night of the stay",
            marker=".",
            time_of_stock=_nights,
            time_of_offers=_days_of_requests,
        ),
        ONE_WAY: Wording(
            resource_headers=("station", "units at first", "fleet on its trips", "time empty"),
            on_hand="Share of the fleet on hand",
            can_fill=False,
        ),
    },
)
