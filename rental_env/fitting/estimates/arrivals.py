"""The length of a period, the arrival probabilities and the lead times."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings, spell
from rental_env.support import Floats, limits

_WIDTHS = [60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]
_WIDTHS += [86_400 * days for days in (1, 2, 7, 14, 28, 91, 364)]
_MOST_BINS = 200_000


@dataclass(frozen=True)
class Arrivals:
    period: float  # seconds
    horizon: int
    by_type: list[dict[str, Any]]  # each type's `arrival`, and its `lead` if there are bookings


class _Leads:
    """One type's lead times. Late in the log, only short ones could be seen.

    This is Lynden-Bell's product-limit estimate for data truncated in that way.
    """

    def __init__(self, leads: Floats, room: Floats) -> None:
        self.values, counts = np.unique(leads, return_counts=True)
        at_risk = np.cumsum(counts) - np.searchsorted(np.sort(room), self.values, side="right")
        shorter = 1 - counts / np.maximum(at_risk, counts + 1)
        self._cdf = np.append(0, np.cumprod(np.append(shorter[1:], 1)[::-1])[::-1])

    def seen(self, room: Floats) -> Floats:
        """The chance that a request with this much time left checks in before the end."""
        return self._cdf[np.searchsorted(self.values, room)]

    def pmf(self, period: float, horizon: int) -> Floats:
        periods = np.minimum(np.rint(self.values / period).astype(int), horizon - 1)
        return np.bincount(periods, np.diff(self._cdf))


def _best_width(times: Floats, span: float, widths: list[float]) -> float:
    """The histogram width with the least cross-validated squared error for a Poisson process."""

    def risk(width: float) -> float:
        counts, edges = _histogram(times, np.ones(len(times)), span, width)
        return float(
            -(counts * (counts - 1) / np.diff(edges)).sum() + (counts / np.diff(edges)).sum()
        )

    return min(reversed(widths), key=risk)


def _histogram(times: Floats, weights: Floats, span: float, width: float) -> tuple[Floats, Floats]:
    """The last bin takes in what is left over, so that none is too short to estimate."""
    bins = max(int(span / width + 1e-9), 1)
    counts = np.bincount(np.minimum(times // width, bins - 1).astype(int), weights, bins)
    return counts, np.append(np.arange(bins) * width, span)


def estimate_arrivals(
    log: Log, requests: pd.DataFrame, settings: Settings, notes: Notes
) -> Arrivals:
    """`requests` has one row each, whose `customers` is how many arrivals it stands for."""
    booking = bool(settings.booked or settings.lead)
    widths = _widths(log, settings)
    rates, leads, chosen = [], [], []
    for _, own in requests.groupby("type"):
        times, weights = (own["start"] - own["lead"]).to_numpy(), own["customers"].to_numpy()
        chosen.append(_best_width(times, log.span, widths))
        counts, edges = _histogram(times, weights * settings.demand, log.span, chosen[-1])
        leads.append(_Leads(own["lead"].to_numpy(), log.span - times))
        within = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, 65)[1::2]
        room = log.span - (within // DAY * DAY if log.date_only else within)
        rates.append(counts / np.diff(edges) / leads[-1].seen(room).mean(axis=1).clip(0.05))
    base = settings.period or math.gcd(
        86_400, *(round(w) for w in chosen if w < log.span), round(log.span)
    )
    starts = np.unique(
        np.concatenate([np.arange(len(r)) * w for r, w in zip(rates, chosen, strict=True)])
    )
    bins = [
        np.minimum(starts / w + 1e-9, len(r) - 1).astype(int)
        for r, w in zip(rates, chosen, strict=True)
    ]
    busiest = np.sum([r[k] for r, k in zip(rates, bins, strict=True)], axis=0).max()
    period = settings.period or _period(log, base, 1 / busiest)
    if busiest * period > 1.1:
        raise ValueError(
            f"at the busiest time {busiest * period:.3g} customers would arrive in one --period;"
            f" make it at most {spell(1 / busiest)}"
        )
    thinning = max(busiest * period, 1)
    if thinning > 1 + 1e-9:
        notes.warnings.append(
            f"Arrivals were cut by {1 - 1 / thinning:.1%} to fit one customer a --period."
        )
    horizon = max(round(log.span / period), 1)
    limits.check_size(
        f"with periods of {spell(period)}, the horizon (narrow the window)", horizon, limits.HORIZON
    )
    by_type = []
    for rate, width, lead in zip(rates, chosen, leads, strict=True):
        every = round(width / period)
        values = _rounded(rate * period / thinning)
        values = np.pad(values, (0, 1), "edge")[: -(-horizon // every)]
        by_type.append(
            {"arrival": {"every": every, "values": values} if len(rate) > 1 else values[0]}
        )
        if booking:
            by_type[-1]["lead"] = lead.pmf(period, horizon)
    shortest, longest = spell(min(chosen)), spell(max(chosen))
    over = shortest if shortest == longest else f"{shortest} to {longest}, depending on the type"
    notes.assume(f"Arrival rates are constant over {over} (--bin).")
    if log.date_only:
        notes.assume("Rows have dates only, so each day's customers are spread evenly over it.")
    if booking:
        notes.assume(
            "Lead times do not depend on the date of the request, which smooths peaks in check-ins."
        )
    return Arrivals(period, horizon, by_type)


def _widths(log: Log, settings: Settings) -> list[float]:
    least = max(DAY * log.date_only, log.span / _MOST_BINS)
    if settings.bin and settings.bin < least:
        raise ValueError(f"--bin must be at least {spell(least)} for this log")
    widths = (
        [settings.bin]
        if settings.bin
        else [w for w in _WIDTHS if least <= w <= log.span / 2] + [log.span]
    )
    unit = settings.period or 1
    return [max(round(min(width, log.span) / unit), 1) * unit for width in widths]


def _period(log: Log, base: float, longest: float) -> float:
    """A round fraction of `base` that keeps arrivals apart and resolves the rentals' lengths."""
    lengths = log.rows["length"][log.rows["chosen"] & (log.rows["length"] > 0)]
    if len(lengths) and not (lengths % base == 0).all():
        longest = min(longest, max(lengths.median() / 10, log.span / 100_000))
    fewest = math.ceil(base / longest - 1e-9)
    return base / next(
        (k for k in range(fewest, min(2 * fewest, int(base) + 1)) if base % k == 0), fewest
    )


def _rounded(values: Floats) -> Floats:
    """Six significant digits keep the file small."""
    return np.array([float(f"{value:.6g}") for value in values])
