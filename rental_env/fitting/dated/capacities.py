"""The capacities, from the stays, and the levels at which the business stopped selling."""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.estimates import given_capacities, tell_capacities, warn_of_excess
from rental_env.fitting.notes import Notes, counted, some
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings
from rental_env.problem import overbooked
from rental_env.support import Ints, limits

_FEWEST_EXPECTED = 12  # nights above a level, before their absence shows a limit
_SHARE_ABOVE_A_LIMIT = 0.04  # of those nights, that may be there all the same


class Capacities(NamedTuple):
    units: Ints
    walls: Ints  # 0 where the log shows none

    @property
    def sold(self) -> Ints:
        """The units that were on sale in the log's time."""
        return np.where(self.walls > 0, np.minimum(self.units, self.walls), self.units)

    def limit(self, overbook: float) -> Ints:
        """The bookings at which a night was closed in the log's time."""
        return np.maximum(overbooked(self.sold, overbook), self.walls)


def wall(counts: Ints) -> int:
    """The level that nights often reach and hardly ever pass, or 0.

    With n[k] nights at level k, a Poisson tail has n[k + 1] = n[k] * n[k] / n[k - 1] * k / (k + 1).
    """
    nights = np.bincount(counts)
    for k in range(len(nights) - 1, 0, -1):
        expected = nights[k] * min(nights[k] / max(nights[k - 1], 1), 1) * k / (k + 1)
        if (
            expected >= _FEWEST_EXPECTED
            and nights[k + 1 :].sum() <= _SHARE_ABOVE_A_LIMIT * expected
        ):
            return k
    return 0


def estimate_capacities(
    log: Log, bookings: Bookings, days: int, settings: Settings, notes: Notes
) -> Capacities:
    """Of each resource."""
    bookings = bookings.by_unit(log.supply)
    given = given_capacities(log, settings)
    stayed = ~bookings.cancelled
    units = []
    walls = []
    exceeded = []
    stray = []
    unsold = []
    for i, (name, own) in enumerate(zip(log.supply.resources, given, strict=True)):
        stays = np.rint(bookings.by_night(1.0 * (stayed & (bookings.product == i)), days))
        peak = int(stays.max())
        if settings.replay:  # whose model is of the rows alone, so no night was ever closed
            units.append(max(peak, 1) if own is None else own)
            walls.append(limits.CAPACITY)
            continue
        level = wall(stays.astype(np.int64))
        units.append(max(level or peak, 1) if own is None else own)
        walls.append(level)
        if own is None and 0 < level < peak:
            stray.append(f"{name} (above {level} on {counted((stays > level).sum(), 'night')})")
        elif peak > units[-1]:
            exceeded.append(f"{name} ({peak})")
        elif 0 < level < units[-1]:
            unsold.append(f"{name} ({level})")
    tell_capacities(log, given, units, "Capacities are the most stays on one night", notes)
    warn_of_excess(exceeded, notes)
    if stray:
        notes.warnings.append(
            f"These were often full at one level, and seldom passed it: {some(stray)}. That level"
            " is taken as the capacity. The rest may be extra beds or wrong dates (--capacity)."
        )
    if unsold:
        notes.warn(
            f"These were often full below the capacity given: {some(unsold)}. Demand is corrected"
            " for the nights at that level.",
            cause="The instance has more units than the log shows on sale (--capacity).",
        )
    return Capacities(np.array(units), np.array(walls))
