"""How far the business overbooks, from the most bookings that each night ever had."""

from collections.abc import Callable

import numpy as np

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.capacities import wall
from rental_env.fitting.dated.closures import History
from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import Settings
from rental_env.fitting.simulation import enough_episodes
from rental_env.problem import MOST_OVERBOOKED, Instance, overbooked
from rental_env.support import Ints

_FEWEST_AT_THE_LIMIT = 5  # nights
_SHARE_AT_THE_LIMIT = 0.5  # of the nights that stopped one unit short of it
_NO_OVERBOOKING = "No night takes more bookings than it has units (--overbook)."
_SHARES = 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0  # to try, where there was no fixed limit
_FEW_WALKED = 0.005  # of the stays


def choose_overbooking(
    history: History,
    capacities: Ints,
    days: int,
    build: Callable[[float, Notes], Instance],
    settings: Settings,
    notes: Notes,
) -> float:
    """The share that the bookings stop at. If there is none, one at which few would be walked."""
    if (given := _given(settings)) is not None:
        return given
    peaks = history.peaks()[capacities > 0, :days]
    units = capacities[capacities > 0]
    tops = np.array([wall(row) or row.max() for row in peaks])
    most = _rounded_up((tops / units - 1).max(initial=0))
    if most <= 0 or not settings.cancels:
        notes.assume(_NO_OVERBOOKING)
        return 0.0
    limit = overbooked(units, most)
    at, short = ((peaks == limit[:, None] - k)[limit > units].sum() for k in (0, 1))
    if at >= max(_FEWEST_AT_THE_LIMIT, _SHARE_AT_THE_LIMIT * short) and most <= _SHARES[-1]:
        notes.assume(f"Bookings stop at {most:.1%} above the capacity, as in the log (--overbook).")
        return most
    share = 0.0
    for trial in [*(x for x in _SHARES if x < most), min(most, _SHARES[-1])]:
        if (overbooked(units, trial) > overbooked(units, share)).any():
            if _walks(build(trial, Notes())) > _FEW_WALKED:
                break
            share = trial
    notes.assume(
        f"Some nights were overbooked, by up to {most:.0%}, but no fixed limit shows. Bookings stop"
        f" at {share:.0%} above the capacity, since with more, offer-all would walk over"
        f" {_FEW_WALKED:.1%} of the guests (--overbook)."
    )
    return share


def overbooking_of_rows(bookings: Bookings, settings: Settings, notes: Notes) -> float:
    """For a replay: the least share at which the log's own capacity takes every booking."""
    if (given := _given(settings)) is not None:
        return given
    nights = int((bookings.day + bookings.nights).max())
    most = 0.0
    for i in np.unique(bookings.product):
        own = bookings.take(bookings.product == i)
        units = max(own.by_night(1.0 * ~own.cancelled, nights).max(), 1)
        most = max(most, _most_booked(own, nights) / units - 1)
    share = min(_rounded_up(most), MOST_OVERBOOKED)
    notes.assume(
        f"Bookings stop at {share:.1%} above the capacity, in whole units. The log's busiest"
        " night needed that, with a guess for any cancellation that has no date (--overbook)."
        if share
        else _NO_OVERBOOKING
    )
    return share


def _most_booked(bookings: Bookings, nights: int) -> int:
    """For any night at any time. A day's cancellations come after its bookings."""
    made = bookings.day - bookings.lead
    gone = np.where(bookings.cancelled, bookings.day - bookings.notice, nights)
    return max(
        int(bookings.by_night(1.0 * ((made <= day) & (day <= gone)), nights).max())
        for day in np.unique(made)
    )


def _given(settings: Settings) -> float | None:
    return settings.like.overbook if settings.like else settings.overbook


def _rounded_up(share: float) -> float:
    return float(np.ceil(1000 * share - 1e-9) / 1000) + 0  # the sum turns -0.0 into 0.0


def _walks(instance: Instance) -> float:
    played = enough_episodes(instance)
    return played.walked / max(len(played.rentals.start) / played.episodes, 1)
