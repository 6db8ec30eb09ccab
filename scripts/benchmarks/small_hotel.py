"""Real requests at a hotel of 32 rooms, played outside the package so that any plan can act."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

ROOMS = 32
MOST_BOOKINGS = 40
_NIGHTS = 800  # that any stay lies within

Accepts = Callable[[Any, Any], bool]  # of a request, and the rooms booked for each of its nights


def up_to(limit: int) -> Accepts:
    return lambda request, booked: booked.max() < limit


class SmallHotel:
    """`requests` are in the order in which they came, with days as numbers."""

    def __init__(self, requests: pd.DataFrame, walk_cost: float) -> None:
        self.requests = requests.assign(taken=False, walked=False)
        self._walks = np.maximum(walk_cost * requests["nights"], requests["fee"])
        self._booked = np.zeros(_NIGHTS, int)
        self._guests = np.zeros(_NIGHTS, int)
        self.today = int(requests["booked"].min())

    def play(self, until: int, accepts: Accepts) -> None:
        rows = self.requests
        for today in range(self.today, until):
            for row in rows[rows["booked"] == today].itertuples():
                if accepts(row, self._booked[row.day : row.end]):
                    self._booked[row.day : row.end] += 1
                    rows.loc[row.Index, "taken"] = True
            is_due = (rows["gone"] == today) | (rows["gone"].isna() & (rows["day"] == today))
            for row in rows[rows["taken"] & is_due].itertuples():
                if row.gone != today and self._guests[today] < ROOMS:
                    self._guests[row.day : row.end] += 1
                else:
                    self._booked[row.day : row.end] -= 1
                    rows.loc[row.Index, "walked"] = row.gone != today
        self.today = until

    def _firm(self, first: int, end: int) -> pd.DataFrame:
        rows = self.requests
        return rows[rows["gone"].isna() & rows["day"].between(first, end, "left")]

    def revenue(self, first: int, end: int) -> float:
        """Of the check-ins on these days."""
        rows = self._firm(first, end)
        return float(rows["fee"] @ rows["taken"] - self._walks[rows.index] @ rows["walked"])

    def hindsight(self, end: int) -> float:
        """The most that the check-ins from today could earn. One that is held may be walked."""
        rows = self._firm(self.today, end)
        rows = rows[rows["taken"] | (rows["booked"] >= self.today)]
        walks = self._walks[rows.index] * rows["taken"]
        nights = np.arange(self.today, end)[:, None]
        holds = (rows["day"].to_numpy() <= nights) & (nights < rows["end"].to_numpy())
        gains = np.where(rows["taken"], walks, rows["fee"])
        best = linprog(-gains, holds, ROOMS - self._guests[self.today : end], bounds=(0, 1))
        return float(rows["fee"] @ rows["taken"] - walks.sum() - best.fun)
