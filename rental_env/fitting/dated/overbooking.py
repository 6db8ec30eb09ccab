"""How far the business overbooks, from the most bookings that each night ever had."""

from collections.abc import Callable

import numpy as np

from rental_env.fitting.dated.capacities import wall
from rental_env.fitting.dated.closures import History
from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import Settings
from rental_env.fitting.simulation import enough_episodes
from rental_env.problem import Instance, overbooked
from rental_env.support import Ints

_FEWEST_AT_THE_LIMIT = 5  # nights
_SHARE_AT_THE_LIMIT = 0.5  # of the nights that stopped one unit short of it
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
    if settings.like:
        return settings.like.overbook
    if settings.overbook is not None:
        return settings.overbook
    peaks = history.peaks()[capacities > 0, :days]
    units = capacities[capacities > 0]
    tops = np.array([wall(row) or row.max() for row in peaks])
    most = float(np.ceil(1000 * (tops / units - 1).max(initial=0) - 1e-9) / 1000)
    if most <= 0 or not settings.cancels:
        notes.assume("No night takes more bookings than it has units (--overbook).")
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


def _walks(instance: Instance) -> float:
    played = enough_episodes(instance)
    return played.walked / max(len(played.rentals.start) / played.episodes, 1)
