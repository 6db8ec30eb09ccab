"""How an instance of each kind is set beside its log."""

import numpy as np
import pandas as pd

from rental_env.engine import Rentals
from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import DAY, spell
from rental_env.fitting.simulation import Played, enough_episodes
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance, Table
from rental_env.support import Floats

NOTICEABLE = 0.01  # a share of the customers
_MOST_STEPS = 100_000  # after which a check covers only the start of the log


class WalkIn:
    has_leads = False
    has_steady_revenue = False  # whether many rows should pin the revenue down twice as closely

    def tick(self, instance: Instance) -> float:
        """The seconds in one step of a rental's start and end."""
        return instance.period_seconds or 1

    def ticks(self, instance: Instance) -> int:
        """In which rentals may start."""
        return instance.horizon

    def time_in_words(self, instance: Instance) -> str:
        return f"{instance.horizon:,} periods of {spell(instance.period_seconds or 1)},"

    def play(self, instance: Instance) -> Played:
        return enough_episodes(instance, _MOST_STEPS)

    def fees(self, instance: Instance, rentals: Rentals) -> Floats:
        return instance.fees[rentals.type, rentals.product]

    def revenue(self, instance: Instance, rentals: Rentals, played: Played) -> float:
        """Of an episode. `rentals` are those that began before all episodes stopped."""
        return float(self.fees(instance, rentals).sum() / played.episodes)

    def lengths(self, instance: Instance, rentals: Rentals) -> Floats:
        """In ticks: the mean that each one's duration has, if it ends."""
        means = np.array([_mean_length(duration) for duration in instance.durations])
        return means[instance.duration_index][rentals.type, rentals.product]

    def rentals_of(self, bookings: pd.DataFrame) -> pd.DataFrame:
        return bookings

    def explain(self, instance: Instance, played: Played, notes: Notes) -> None:
        """Note why an instance of this kind may fall short of its log."""


class _AdvanceBooking(WalkIn):
    has_leads = True


class _DatedReservations(WalkIn):
    has_leads = True
    has_steady_revenue = True

    def tick(self, instance: Instance) -> float:
        return DAY

    def ticks(self, instance: Instance) -> int:
        assert instance.stays
        return instance.stays.days

    def time_in_words(self, instance: Instance) -> str:
        return f"{super().time_in_words(instance)} for check-ins on {self.ticks(instance):,} days"

    def play(self, instance: Instance) -> Played:
        return enough_episodes(instance)

    def fees(self, instance: Instance, rentals: Rentals) -> Floats:
        assert instance.stays
        factors = instance.stays.fee_factor[rentals.start, rentals.due - rentals.start]
        return super().fees(instance, rentals) * factors

    def revenue(self, instance: Instance, rentals: Rentals, played: Played) -> float:
        return played.revenue  # which is net of the walks

    def lengths(self, instance: Instance, rentals: Rentals) -> Floats:
        return (rentals.due - rentals.start).astype(float)

    def rentals_of(self, bookings: pd.DataFrame) -> pd.DataFrame:
        return bookings[~bookings["cancelled"]]


class _OneWayTrips(WalkIn):
    def explain(self, instance: Instance, played: Played, notes: Notes) -> None:
        served, wanted = riders_of(instance, played)
        if wanted - served > NOTICEABLE * wanted:
            notes.assume(
                f"The check makes no moves. Of {wanted:,.0f} riders, {wanted - served:,.0f} then"
                " find their station empty, which is what moves (--drivers) or more units"
                " (--capacity) could win."
            )


def riders_of(instance: Instance, played: Played) -> tuple[float, float]:
    """Those of an episode who were served, and those who would have taken a unit."""
    types = np.arange(len(instance.types))
    chances = instance.demand.probabilities(types, instance.demand.attraction > 0)
    wanted = float(instance.arrival[: played.reached].sum(axis=0) @ chances.sum(axis=1))
    return (played.rentals.start < played.reached).sum() / played.episodes, wanted


def _mean_length(duration: object) -> float:
    """Of the rentals that return."""
    if isinstance(duration, Table) and duration.periods:
        return float(np.average(duration.periods, weights=duration.pmf))
    return np.nan


BESIDE_A_LOG = ByKind(
    "the check of a fit",
    {
        WALK_IN: WalkIn(),
        BOOKING: _AdvanceBooking(),
        DATED: _DatedReservations(),
        ONE_WAY: _OneWayTrips(),
    },
)
