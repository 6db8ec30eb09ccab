"""A fee for each type and product, and a rate for each night.

A stay is taken to pay its fee times the sum of its nights' rates. The fees that match what was paid
follow from the rates. A night's rate is then scaled by what its stays paid, over what they would.
The pattern of the rates is the one with the least Bayesian information criterion.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.dated.bookings import Bookings, Pattern, freedom, patterns
from rental_env.support import Floats

_MOST_ROUNDS = 300
_SETTLED = 1e-5  # a change in the rates that ends the rounds
_EXACT = 0.005  # an error in a fee, as a share, that is not worth a finer pattern
_A_NIGHT = 2  # stays that a rate of its own needs


class Prices(NamedTuple):
    fees: Floats  # (types, products)
    rates: Floats  # (nights,)

    def of(self, bookings: Bookings) -> Floats:
        return self.fees[bookings.type, bookings.product] * _sums(bookings, self.rates)


def estimate_prices(
    stays: Bookings, paid: Floats, shape: tuple[int, int], nights: int, min_rows: int = 1
) -> Prices:
    """A pair with under `min_rows` stays gets its product's fee, at its type's level."""
    cell = stays.type * shape[1] + stays.product

    def fees_at(rates: Floats) -> Floats:
        sums = (np.bincount(cell, x, shape[0] * shape[1]) for x in (paid, _sums(stays, rates)))
        return (next(sums) / next(sums).clip(1e-300)).reshape(shape)

    def rates_by(pattern: Pattern) -> Floats:
        rates = np.ones(nights)
        for _ in range(_MOST_ROUNDS):
            before = rates
            for labels in pattern:
                fees = fees_at(rates).ravel()[cell]
                weights = paid / _sums(stays, rates).clip(1e-300), fees
                got, due = (np.bincount(labels, rates * stays.by_night(x, nights)) for x in weights)
                known = np.flatnonzero(due > 1e-9 * due.max())
                rates = rates * np.interp(labels, known, (got / due.clip(1e-300))[known].clip(0.1))
            if np.abs(rates - before).max() < _SETTLED:
                break
        return rates / np.average(rates, weights=stays.by_night(np.ones(len(paid)), nights))

    def risk(rates: Floats, pattern: Pattern) -> float:
        due = Prices(fees_at(rates), rates).of(stays)
        error = ((paid - due) ** 2 / due.clip(1e-300)).sum() / paid.sum()
        return float(
            len(paid) * np.log(max(error, _EXACT**2)) + freedom(pattern) * np.log(len(paid))
        )

    rates = np.ones(nights)
    if paid.any():
        options = [
            x
            for x in (*patterns(nights), (np.arange(nights),))
            if _A_NIGHT * freedom(x) < len(paid)
        ]
        rates = min(((rates_by(x), x) for x in options), key=lambda pair: risk(*pair))[0]
    sums = _sums(stays, rates)
    counts = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    by_product = _means(stays.product, paid, sums, shape[1])
    level = _means(stays.type, paid, by_product[stays.product] * sums, shape[0])
    return Prices(np.where(counts >= min_rows, fees_at(rates), np.outer(level, by_product)), rates)


def _sums(bookings: Bookings, rates: Floats) -> Floats:
    so_far = np.append(0, rates.cumsum())
    return so_far[bookings.day + bookings.nights] - so_far[bookings.day]


def _means(labels: np.ndarray, amounts: Floats, weights: Floats, size: int) -> Floats:
    """Of each label, or of them all for one with no weight."""
    total, weight = (np.bincount(labels, x, size) for x in (amounts, weights))
    return np.where(
        weight > 0, total / weight.clip(1e-300), total.sum() / max(weight.sum(), 1e-300)
    )
