"""A log's rows in whole days, and patterns by which something may change from day to day."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.rows import Supply
from rental_env.fitting.settings import DAY
from rental_env.support import Bools, Floats, Ints

_WIDTHS = 364, 91, 28, 14, 7  # of a season, in days

Pattern = tuple[
    Ints, ...
]  # A day's value is a product of factors. Each is shared by a label's days.


class Bookings(NamedTuple):
    """One entry each. Days count from the window's first."""

    cancelled: Bools
    type: Ints
    product: Ints
    day: Ints  # of check-in
    nights: Ints
    lead: Ints
    notice: Ints  # the days before check-in at which it was cancelled, or -1 if that is not known

    @staticmethod
    def of(rows: pd.DataFrame) -> "Bookings":
        day, nights, lead, notice = (
            np.rint(rows[x].to_numpy(float) / DAY) for x in ("start", "length", "lead", "notice")
        )
        notice = np.where(rows["cancelled"] & ~np.isnan(notice), notice.clip(0, lead), -1)
        numbers = rows["type"], rows["product"], day, nights.clip(1), lead, notice
        whole: Any = (np.asarray(x, np.int64) for x in numbers)
        return Bookings(rows["cancelled"].to_numpy(bool), *whole)

    def take(self, rows: Bools | Ints) -> "Bookings":
        columns: Any = (x[rows] for x in self)
        return Bookings(*columns)

    def by_unit(self, supply: Supply) -> "Bookings":
        """An entry for each unit that a booking holds, with its resource as the `product`."""
        place, resource = supply.units_held(self.product)
        return self.take(place)._replace(product=resource)

    def clipped(self, longest_lead: int, longest_stay: int) -> "Bookings":
        lead = self.lead.clip(0, longest_lead)
        notice = np.minimum(self.notice, lead)
        return self._replace(nights=self.nights.clip(1, longest_stay), lead=lead, notice=notice)

    def within(self, nights: int) -> tuple[Ints, Ints]:
        """Each one's first night and its end, among the first so many nights."""
        return self.day.clip(0, nights), (self.day + self.nights).clip(0, nights)

    def by_night(self, weights: Floats, nights: int) -> Floats:
        """The sum of the weights of the bookings that cover each of the first nights."""
        first, end = self.within(nights)
        changes = np.bincount(first, weights, nights + 1) - np.bincount(end, weights, nights + 1)
        return changes.cumsum()[:-1]


def patterns(days: int, width: int | None = None) -> Iterator[Pattern]:
    """Seasons of each width, with and without weekdays. The simplest comes first."""
    each = np.arange(days)
    for size in [width] if width else [days, *(x for x in _WIDTHS if x <= days / 2)]:
        # The last takes in what is left over.
        seasons = np.minimum(each // size, max(days // size - 1, 0))
        yield (seasons,)
        if size >= 7 and days >= 14:
            yield seasons, each % 7


def freedom(pattern: Pattern) -> int:
    return sum(int(labels.max()) for labels in pattern)
