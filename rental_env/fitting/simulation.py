"""Plays a fitted instance with everything on offer."""

import itertools
from typing import NamedTuple

import numpy as np

from rental_env.engine import (
    CANCELLED,
    CHOSEN,
    WALKED,
    Rentals,
    Simulator,
    busy_periods,
    journal_copies,
    state_entries,
)
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, derive_seed

_CUSTOMERS = 100_000  # to simulate, over all episodes
_MOST_EPISODES = 1000
_MOST_ENTRIES = 10**7  # of the simulator's state


class Played(NamedTuple):
    """Counts are means an episode."""

    rentals: Rentals
    episodes: int
    reached: int  # the period that all episodes got to
    lead: float  # the mean of the bookings, in periods, or with a calendar in days
    revenue: float
    booked: float
    cancelled: float
    walked: float


def start(instance: Instance, episodes: int, *stream: object) -> tuple[Simulator, Bools]:
    """As many of the episodes as a journal holds, and the action that offers everything."""
    simulator = Simulator(instance, min(episodes, journal_copies(instance)), journal=True)
    first = derive_seed("fit", *stream)
    simulator.reset(range(first, first + simulator.copies))
    return simulator, np.ones(simulator.action_shape, dtype=bool)


def offer_all(instance: Instance, episodes: int, most_steps: int | None = None) -> Played:
    simulator, everything = start(instance, episodes)
    leads = np.zeros(simulator.copies, np.int64)
    book = simulator.reservations

    def decide() -> Bools:
        if simulator.bookings:
            leads[:] = simulator.bookings.lead
        elif book:
            leads[:] = book.check_in - book.day
        return everything

    totals = np.zeros(5)
    for rewards, _, info in itertools.islice(simulator.run(decide, skip=True), most_steps):
        booked = info[CHOSEN] >= 0
        totals[:3] += leads @ booked, rewards.sum(), booked.sum()
        if book:
            totals[3:] += info[[CANCELLED, WALKED]].sum(axis=1)
    reached = int(simulator.state.period.min())
    lead = float(totals[0] / max(totals[2], 1))
    means = (totals[1:] / simulator.copies).tolist()
    return Played(simulator.rentals(), simulator.copies, reached, lead, *means)


def enough_episodes(instance: Instance, most_steps: int | None = None) -> Played:
    """`offer_all`, for about as long as it takes to pin its means down."""
    affordable = min(_CUSTOMERS / busy_periods(instance), _MOST_ENTRIES / state_entries(instance))
    episodes = int(np.clip(affordable, 1, _MOST_EPISODES))
    return offer_all(instance, episodes, most_steps)


def booking_curves(instance: Instance, episodes: int) -> Floats:
    """(leads, episodes): the mean units booked for a night, at the end of each day before it."""
    simulator, everything = start(instance, episodes)
    stays = instance.stays
    assert stays and simulator.reservations
    curves = np.zeros((stays.longest_lead + stays.longest_stay, simulator.copies))
    for t, _ in enumerate(simulator.run(lambda: everything, skip=False)):
        if (t + 1) % stays.periods_per_day == 0:
            today = stays.day_of(t)
            nights = np.arange(max(today, 0), min(today + len(curves), stays.days))
            curves[nights - today] += simulator.reservations.booked[:, nights].sum(axis=2).T
    return curves / stays.days
