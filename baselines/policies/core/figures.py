"""What each kind of instance adds to the measures of a policy's operations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.common import share
from rental_env.engine import CANCELLED, LOST, WALKED, Rentals, Simulator
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance

Sums = Mapping[str, Any]  # of a batch, or of all batches


class Figures:
    """Walk-in customers have none of their own."""

    reads_info = False

    def span(self, instance: Instance) -> int:
        """The steps of time over which the stock is measured."""
        return instance.horizon

    def sums(self, instance: Instance, simulator: Simulator) -> Sums:
        """Over the rentals in the simulator's journal."""
        return {}

    def figures(self, instance: Instance, sums: Sums) -> dict[str, float | None]:
        """Counts are means an episode."""
        return {}


class _OfBookings(Figures):
    reads_info = True

    def figures(self, instance: Instance, sums: Sums) -> dict[str, float | None]:
        return {"lost": float(sums["info"][LOST] / sums["copies"])}


class _OfAHotel(Figures):
    reads_info = True

    def span(self, instance: Instance) -> int:
        assert instance.stays
        return instance.stays.days

    def sums(self, instance: Instance, simulator: Simulator) -> Sums:
        assert instance.stays
        stays = simulator.rentals()
        stays = Rentals(*(column[stays.type >= 0] for column in stays))  # not those of a start
        nights = stays.due - stays.start
        factors = instance.stays.fee_factor[stays.start, nights]
        paid = instance.fees[stays.type, stays.product] * factors
        if replay := simulator.state.replay:  # whose rows pay fees of their own
            paid = replay.housed[: len(simulator.state.journal)]
        return {
            "paid": paid.sum(),
            "nights": (nights * instance.usage.matrix.sum(axis=1)[stays.product]).sum(),
        }

    def figures(self, instance: Instance, sums: Sums) -> dict[str, float | None]:
        """The rate is what guests paid for a unit and a night."""
        room = int(instance.capacity.sum()) * self.span(instance) * sums["episodes"]
        return {
            "occupancy": share(float(sums["unit_time"].sum()), room),
            "nightly_rate": share(float(sums["paid"]), float(sums["nights"])),
            "cancelled": float(sums["info"][CANCELLED] / sums["copies"]),
            "walked": float(sums["info"][WALKED] / sums["copies"]),
        }


class _OfAFleet(Figures):
    def sums(self, instance: Instance, simulator: Simulator) -> Sums:
        """A unit is in use only while a customer has it, and not while a driver does."""
        trips = simulator.rentals()
        matrix = instance.usage.matrix
        moves = instance.drivers[trips.type] & (trips.type >= 0)
        periods = np.minimum(trips.due, instance.horizon) - trips.start
        return {
            "in_use": np.bincount(trips.product, periods * ~moves, len(matrix)) @ matrix,
            "moves": moves.sum(),
            "move_cost": 0.0 - instance.fees[trips.type, trips.product][moves].sum(),
        }

    def figures(self, instance: Instance, sums: Sums) -> dict[str, float | None]:
        names = ["moves", "move_cost"] if instance.drivers.any() else []
        return {name: float(sums[name] / sums["episodes"]) for name in names}


FIGURES = ByKind(
    "the measures of operations",
    {WALK_IN: Figures(), BOOKING: _OfBookings(), DATED: _OfAHotel(), ONE_WAY: _OfAFleet()},
)
