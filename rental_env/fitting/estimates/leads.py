"""The distribution of a type's lead times."""

import numpy as np

from rental_env.support import Floats


class Leads:
    """One type's lead times. Late in the log, only short ones could be seen.

    This is Lynden-Bell's product-limit estimate for data truncated in that way.
    """

    def __init__(self, leads: Floats, room: Floats | None) -> None:
        """`room` is the time left after each request, or None if no lead was hidden."""
        room = np.full(len(leads), np.inf) if room is None else room
        self.values, counts = np.unique(leads, return_counts=True)
        at_risk = np.cumsum(counts) - np.searchsorted(np.sort(room), self.values, side="right")
        shorter = 1 - counts / np.maximum(at_risk, counts + 1)
        self._cdf = np.append(0, np.cumprod(np.append(shorter[1:], 1)[::-1])[::-1])

    def seen(self, room: Floats) -> Floats:
        """The chance that a request with this much time left checks in before the end."""
        return self._cdf[np.searchsorted(self.values, room)]

    def pmf(self, period: float, longest: int) -> Floats:
        periods = np.minimum(np.rint(self.values / period).astype(int), longest)
        return np.bincount(periods, np.diff(self._cdf))
