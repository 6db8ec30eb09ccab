"""The moves that an operator could make, which no log of trips shows."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import HOUR, Settings, spell
from rental_env.problem import Instance, add_drivers
from rental_env.support import Bools


def with_the_drivers(
    instance: Instance, rentals: pd.DataFrame, settings: Settings, notes: Notes
) -> Instance:
    if not settings.drivers:
        if settings.like and settings.like.drivers.any():
            notes.warnings.append(
                "The instance of --like has drivers, and this one has none. To play one as the"
                " other's forecast, give --drivers again."
            )
        return instance
    period = instance.period_seconds or 1
    seconds = settings.move_time or rentals["whole"].median()
    chance = settings.drivers * period / HOUR
    room = 1 - instance.arrival.sum(axis=1).max()
    if chance > room:
        raise ValueError(
            f"a period of {spell(period)} has room for {room * HOUR / period:.3g} --drivers an hour"
            " at the busiest time; give a shorter --period"
        )
    links = _links(rentals, len(instance.products))
    if not links.any():
        raise ValueError("no trip ends at another station than it began, so leave out --drivers")
    notes.assume(
        f"Drivers can make {settings.drivers:g} moves an hour, shared equally among the"
        " destinations, between any two stations that a trip of the log connects."
        f" Each costs {settings.move_cost:g} and takes {spell(seconds)} (--move-time)."
    )
    periods = max(round(seconds / period), 1)
    to = [instance.resource_names[r] for r in np.flatnonzero(links.any(axis=0))]
    return add_drivers(instance, chance, settings.move_cost, periods, to, links)


def _links(rentals: pd.DataFrame, stations: int) -> Bools:
    """(stations, stations): whether a trip went from one to the other, or the other way."""
    ended = rentals[rentals["destination"] >= 0]
    links = np.zeros((stations, stations), bool)
    links[ended["product"], ended["destination"]] = True
    np.fill_diagonal(links, False)
    return links | links.T
