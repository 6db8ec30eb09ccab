"""One type's arrival rate over time and its weights, corrected for those who found nothing.

`exposure` states the mathematics.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rental_env.fitting.estimates.exposure import Availability
from rental_env.fitting.estimates.leads import Leads
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY
from rental_env.support import Bools, Floats

MOST_CORRECTION = 20  # a log that is sold out for longer cannot show how many more came
_MOST_ROUNDS = 100
_SETTLED = 1e-6  # a change in the weights that ends the rounds
_LITTLE_HIDDEN = 0.03  # of the time
PER_BIN = 1.5  # in log-likelihood: a little over Akaike's 1, since noise in the rates loses sales
_Clock = Callable[[Floats], Floats]
_DAYS = 7  # on either side
_PRIOR = 1.0  # rentals' worth of the mean rate, for a bin that was mostly sold out


@dataclass(frozen=True)
class Season:
    """Stretches of time, and whether the type's rentals can start in each."""

    edges: Floats
    on: Bools

    def elapsed(self, times: Floats) -> Floats:
        return np.interp(times, self.edges, np.append(0, np.cumsum(self.on * np.diff(self.edges))))

    def holds(self, times: Floats) -> Bools:
        return self.on[np.searchsorted(self.edges[1:-1], times, side="right")]


@dataclass(frozen=True)
class Rate:
    width: float  # of the bins. The last takes in what is left over.
    values: Floats  # customers a second
    season: Season | None
    weights: Floats
    leads: Leads | None = None
    check_ins: float = 0.0  # with advance booking, the customers whose rental would start in time

    def at(self, times: Floats) -> Floats:
        values = self.values[np.minimum(times // self.width, len(self.values) - 1).astype(int)]
        return values * self.season.holds(times) if self.season else values


def _edges(span: float, width: float) -> Floats:
    """The last bin takes in what is left over, so that none is too short to estimate."""
    return np.append(np.arange(max(int(span / width + 1e-9), 1)) * width, span)


def _counts(times: Floats, weights: Floats | None, span: float, width: float) -> Floats:
    bins = len(_edges(span, width)) - 1
    return np.bincount(np.minimum(times // width, bins - 1).astype(int), weights, bins)


class RateFit:
    """`requests` are the type's own. Each stands for some `customers`, if it lists its offer."""

    def __init__(
        self, log: Log, requests: pd.DataFrame, season: Season, widths: list[float]
    ) -> None:
        self._log = log
        self._requests = requests
        self._season = season
        self._widths = widths
        self._starts = requests["start"].to_numpy()
        self._batch = requests["batch"].to_numpy()

    def as_logged(self, weights: Floats, booking: bool) -> Rate:
        """For a log that shows everybody who came, up to the known `customers`."""
        customers = self._requests["customers"].to_numpy()
        if booking:
            return self._by_request(weights, customers)
        width = self._best_width(self._starts, self._season.elapsed, self._season.elapsed)
        time = np.diff(self._season.elapsed(_edges(self._log.span, width)))
        values = _counts(self._starts, customers, self._log.span, width) / np.maximum(time, 1e-300)
        return Rate(width, values, self._season, weights)

    def corrected(self, shares: Floats, outside: float, stock: Availability, booking: bool) -> Rate:
        """`shares` are the products' of the rentals, and sum with `outside` to 1."""
        weights = shares
        span = self._log.span
        on = np.diff(self._season.elapsed(stock.moments)) / np.diff(stock.moments)
        for turn in range(_MOST_ROUNDS):
            seen = on * stock.seen(weights, outside)
            full = 1 - outside

            shown = self._shown(stock, seen / full)
            if turn < 2:  # after which the weights move too little to change the choice
                width = self._best_width(self._starts, shown, self._season.elapsed)
                edges = _edges(span, width)
                counts = _counts(self._starts, None, span, width)
                time = np.diff(self._season.elapsed(edges))
            values = shrunk_rates(counts, np.diff(shown(edges)), time) / full
            came = np.interp(stock.moments, edges, np.append(0, np.cumsum(values * np.diff(edges))))
            chances = stock.chances_to_sell(weights, outside, on * np.diff(came))
            before = weights
            weights = shares / np.maximum(chances, chances.max() / MOST_CORRECTION or 1)
            weights *= full / weights.sum()
            if np.abs(weights - before).max() < _SETTLED:
                break
        if not booking:
            return Rate(width, values, self._season, weights)
        each = values * time / np.maximum(counts, 1)
        customers = each[np.minimum(self._starts // width, len(each) - 1).astype(int)]
        return self._by_request(weights, customers * (values @ time) / customers.sum())

    def _shown(self, stock: Availability, seen: Floats) -> _Clock:
        """Dates show the stock only at midnights, so they are averaged over some days."""
        if not self._log.date_only:
            return partial(stock.elapsed, seen)
        days = np.append(np.arange(0, self._log.span, DAY), self._log.span)
        shown = np.diff(stock.elapsed(seen, days))
        time = np.diff(self._season.elapsed(days))
        near = [np.convolve(x, np.ones(2 * _DAYS + 1))[_DAYS:-_DAYS] for x in (shown, time)]
        smooth = time * near[0] / np.maximum(near[1], 1e-300)
        smooth *= shown.sum() / max(smooth.sum(), 1e-300)
        return lambda times: np.interp(times, days, np.append(0, np.cumsum(smooth)))

    def _by_request(self, weights: Floats, customers: Floats) -> Rate:
        """With advance booking, the rate of requests, some of whose check-ins fall too late."""
        log = self._log
        ahead = self._requests["lead"].to_numpy()
        times = self._starts - ahead
        width = self._best_width(times, np.asarray, np.asarray)
        # A log that reaches back to all of its window's bookings hides no lead.
        leads = Leads(ahead, None if log.opens else log.span - times)
        edges = _edges(log.span, width)
        within = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, 65)[1::2]
        room = log.span - (within // DAY * DAY if log.date_only else within)
        in_time = leads.seen(room).mean(axis=1)
        values = _counts(times, customers, log.span, width) / np.diff(edges) / in_time.clip(0.05)
        return Rate(width, values, None, weights, leads, customers.sum())

    def _best_width(self, times: Floats, shown: _Clock, time: _Clock) -> float:
        """That with the least cross-validated squared error for a Poisson process.

        The clocks give the time so far in which a rental could be seen, and could come at all.
        """
        span = self._log.span
        times = times[~self._batch]
        widths = self._widths
        if self._batch.any():  # spread it over about a rental's length
            least = min(self._log.rows["length"].median(), widths[-1])
            widths = [width for width in widths if width >= least]
        whole_span = np.array([span])
        plain = not len(times) or shown(whole_span)[0] > (1 - _LITTLE_HIDDEN) * time(whole_span)[0]

        def risk(width: float) -> float:
            edges = _edges(span, width)
            counts = _counts(times, None, span, width)
            seen = np.diff(shown(edges))
            whole = np.diff(time(edges))
            if plain:
                return float(-(counts * (counts - 2) / np.maximum(whole, 1e-300)).sum())
            # Rentals shorten their own bin's time on show, which that formula would take for peaks.
            # Akaike's criterion on the likelihood is not misled.
            rates = np.maximum(shrunk_rates(counts, seen, whole), 1e-300)
            return float(rates @ seen - counts @ np.log(rates) + PER_BIN * np.count_nonzero(whole))

        return min(reversed(widths), key=risk)


def shrunk_rates(counts: Floats, shown: Floats, time: Floats) -> Floats:
    """Rentals over the time in which they could show, leaning to the mean where that is short."""
    shown = np.maximum(shown, time / MOST_CORRECTION)
    mean = counts.sum() / shown.sum()
    prior = np.minimum(np.maximum(time - shown, 0), _PRIOR / mean)
    values = (counts + mean * prior) / np.maximum(shown + prior, 1e-300)
    return values * counts.sum() / (values @ shown)
