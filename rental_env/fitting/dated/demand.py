"""One type's requests, leads, nights and weights, corrected for the dates that were closed.

Requests for n nights from day d come k days ahead at the rate requests[d] * lead[k] * nights[n].
With the set A open for that stay then, product i is booked with the chance w[i] / (w0 + W(A)).
Given any three of the four, the likeliest fourth makes its expected bookings equal the log's.
Taking turns at them is proportional fitting. w0 is fixed by the no-purchase rate.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.dated.bookings import Bookings, Pattern, freedom, patterns
from rental_env.fitting.dated.closures import Openings
from rental_env.fitting.estimates import MOST_CORRECTION, PER_BIN, shrunk_rates
from rental_env.support import Bools, Floats, Ints

_ROUNDS = 30
_ROUNDS_THAT_CHOOSE = 0, 4  # the pattern of the days
_LEAD_GROWTH = 1.35  # of each band of leads over the one before
_FEWEST_IN_A_BAND = 12  # bookings


class Demand(NamedTuple):
    requests: Floats
    lead: Floats
    nights: Floats
    weights: Floats
    pattern: Pattern


def estimate_demand(
    own: Bookings,
    days: Bools,
    openings: Openings,
    longest_stay: int,
    outside: float,
    width: int | None,
) -> Demand:
    """The type checks in on `days` alone. `width` is that of a season, if the user chose it."""
    situation, room, share = openings
    by_day, by_lead, by_nights, by_product = (
        np.bincount(values, minlength=size).astype(float)
        for values, size in zip(
            (own.day, own.lead, own.nights - 1, own.product),
            (len(situation), share.shape[1], longest_stay, room.shape[1]),
            strict=True,
        )
    )
    lead, nights, weights = (x / len(own.day) for x in (by_lead, by_nights, by_product))
    band = _lead_bands(own.lead, len(lead))
    full = 1 - outside
    cells = (np.arange(len(room))[:, None] * (longest_stay + 1) + room).ravel()
    wanted = np.zeros(len(days))
    options = [
        tuple(np.unique(labels[days], return_inverse=True)[1] for labels in pattern)
        for pattern in patterns(len(days), width)
    ]
    for turn in range(_ROUNDS):
        # (situations, nights): the weight that is open, and the share of the bookings that show.
        at_most = np.bincount(
            cells, np.tile(full * weights, len(room)), len(room) * (longest_stay + 1)
        )
        on_offer = at_most.reshape(len(room), -1)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        each = (on_offer > 0) / (outside + on_offer).clip(1e-300)
        seen = on_offer * each / full
        looks = (seen @ nights)[situation]
        shown = looks @ (share @ lead)
        if turn in _ROUNDS_THAT_CHOOSE:
            pattern = min(options, key=lambda x: _risk(by_day[days], shown[days], x))
        wanted[days] = _by_pattern(by_day[days], shown[days], pattern)
        if turn + 1 == _ROUNDS:
            break
        reach = (wanted @ looks @ share).clip(wanted.sum() / MOST_CORRECTION)
        lead = _unit_sum((np.bincount(band, by_lead) / np.bincount(band, reach).clip(1e-300))[band])
        asked = np.bincount(situation.ravel(), np.outer(wanted, share @ lead).ravel(), len(room))
        nights = _corrected(by_nights, asked @ seen)
        so_far = np.pad((each * nights).cumsum(axis=1), [(0, 0), (1, 0)])
        weights = _corrected(by_product, asked @ np.take_along_axis(so_far, room, axis=1))
    return Demand(wanted / full, lead, nights, full * weights, pattern)


def _unit_sum(values: Floats) -> Floats:
    return values / values.sum()


def _corrected(counts: Floats, chances: Floats) -> Floats:
    return _unit_sum(counts / chances.clip(chances.max() / MOST_CORRECTION or 1))


def _lead_bands(leads: Ints, size: int) -> Ints:
    """The band of each lead. Those below and above all that were seen have empty ones."""
    ordered = np.sort(leads)
    edges = [int(leads.min())]
    while (rest := ordered[ordered >= edges[-1]]).size >= 2 * _FEWEST_IN_A_BAND:
        edge = max(int(edges[-1] * _LEAD_GROWTH), int(rest[_FEWEST_IN_A_BAND - 1]) + 1)
        if (rest >= edge).sum() < _FEWEST_IN_A_BAND:
            break
        edges.append(edge)
    return np.searchsorted([*edges, ordered[-1] + 1], np.arange(size), "right")


def _by_pattern(counts: Floats, shown: Floats, pattern: Pattern) -> Floats:
    """Each day's bookings if nothing were closed. `shown` is the share that it let through."""
    factors = [np.ones(len(counts)) for _ in pattern]
    for k in list(range(len(pattern))) * (1 if len(pattern) == 1 else 6):
        labels = pattern[k]
        others = np.prod([np.ones(len(counts)), *factors[:k], *factors[k + 1 :]], axis=0)
        sums = (np.bincount(labels, x) for x in (counts, shown * others, others))
        factors[k] = shrunk_rates(*sums)[labels]
    return np.prod(factors, axis=0)


def _risk(counts: Floats, shown: Floats, pattern: Pattern) -> float:
    """Akaike's criterion for Poisson counts."""
    rates = _by_pattern(counts, shown, pattern).clip(1e-300)
    return float(rates @ shown - counts @ np.log(rates) + PER_BIN * freedom(pattern))
