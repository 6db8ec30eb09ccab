"""What an episode's own requests say of its prices and its demand, where a forecast is stale."""

import numpy as np

from baselines.estimation.market import Dates
from rental_env.support import Bools, Floats

_FIRST_NIGHTS = 5.0  # at the forecast's fee for this request, that the episode's price starts from
_SHARED_NIGHTS = 10.0  # at the episode's price, that one night's price starts from
_TINY = 1e-9


class Requests:
    """Counts all that a batch of replays of a calendar were asked, whatever the answer was.

    A request counts by its chance of standing. Fees are multiples of the episode's *price*, which
    is the mean fee of a night so far. So they mean the same in a dear season as in a cheap one.

    Attributes:
        fees: (rows, products): those of the last request, for a night at the highest rate.
        stay: (rows, nights): which nights it is for.
        asked: (rows, nights): the requests so far.
        wanted: (rows, nights): the forecast's `stay_wanted`, when that night was last asked for.
    """

    def __init__(self, dates: Dates, layout: dict[str, slice], rows: int) -> None:
        self._dates = dates
        self._layout = layout
        self.fees = np.zeros((rows, 1))
        self.stay = np.zeros((rows, dates.nights), bool)
        self.asked, self.wanted, self._paid = np.zeros((3, rows, dates.nights))
        self._price = np.ones((rows, 1))

    def note(self, observations: Floats, starts: Bools | None = None) -> None:
        """Call it once for each step, with the forecast observation and which rows start anew."""
        if starts is not None:
            for sums in self.asked, self.wanted, self._paid:
                sums[np.atleast_1d(starts).astype(bool)] = 0
        seen = {name: observations[:, place] for name, place in self._layout.items()}
        self.stay = self._dates.nights_of(seen["check_in"], seen["nights"])
        level = seen["fee_level"] / (1 - seen["fee_level"])
        usual = seen["fees"].mean(axis=1, keepdims=True) * seen["rate"]
        firm = self.stay * seen["firm"]
        self.asked += firm
        self._paid += firm * usual * level
        self.wanted = np.where(self.stay, seen["stay_wanted"].mean(axis=1)[:, None], self.wanted)
        paid = self._paid.sum(axis=1, keepdims=True) + _FIRST_NIGHTS * usual
        self._price = paid / (self.asked.sum(axis=1, keepdims=True) + _FIRST_NIGHTS) + _TINY
        self.fees = seen["fees"] * level / self._price

    @property
    def night_prices(self) -> Floats:
        """(rows, nights): the mean fee so far, as a multiple of the episode's price."""
        return (self._paid / self._price + _SHARED_NIGHTS) / (self.asked + _SHARED_NIGHTS)
