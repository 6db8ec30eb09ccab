"""How long rentals last, from those that came back and those that were still out at the end."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from baselines.estimation.arrivals import excess_spread
from baselines.estimation.experience import STILL_OUT, Experience
from rental_env.support import Floats, Ints

_TINY = 1e-12


class _Lives(NamedTuple):
    """Counts by age in periods, from 0."""

    ended: Floats  # rentals that came back at that age
    lasted: Floats  # rentals that were still out at that age, when their episode ended

    @property
    def at_risk(self) -> Floats:
        return (self.ended + self.lasted)[::-1].cumsum()[::-1]


class _Fit(NamedTuple):
    duration: dict[str, Any]  # as in an instance file
    hazard: Floats  # by age: the chance of coming back then, if it is still out
    numbers: int  # that were fitted

    def score(self, lives: _Lives, price: float) -> float:
        """The log likelihood, less a price for each number."""
        hazard = self.hazard.clip(_TINY, 1 - _TINY)
        stayed = lives.at_risk - lives.ended
        return lives.ended @ np.log(hazard) + stayed @ np.log1p(-hazard) - price * self.numbers


def fit_durations(log: Experience, uses: Ints) -> tuple[list[list[dict[str, Any]]], float]:
    """Durations by type and product, and the `length` of a forecast error.

    The Bayesian information criterion says which rentals share a duration, and of what kind.
    """
    assert log.back_at is not None
    period, episode = np.nonzero(log.sold)
    pair = log.customer[period, episode], log.choice[period, episode]
    back_at = log.back_at[period, episode]
    has_ended = back_at != STILL_OUT
    age = np.where(has_ended, back_at, log.horizon - 1) - period
    counts = np.zeros((2, log.types, log.products, log.horizon))
    np.add.at(counts, (np.where(has_ended, 0, 1), *pair, age), 1)
    price = np.log(max(len(age), 2)) / 2

    def lives(pooling: Ints) -> list[_Lives]:
        return [_Lives(*counts[:, pooling == k].sum(axis=1)) for k in range(pooling.max() + 1)]

    def rough_score(pooling: Ints) -> float:
        return sum(_geometric(own, _shift(own)).score(own, price) for own in lives(pooling))

    pooling = max(_poolings(log.types, uses), key=rough_score)
    fits = [_best_fit(own, price) for own in lives(pooling)]
    expected = np.array([fit.hazard.cumsum() for fit in fits])[pooling[pair], age]
    by_episode = np.zeros((2, log.episodes, log.types))
    np.add.at(by_episode[0], (episode, pair[0]), has_ended)
    np.add.at(by_episode[1], (episode, pair[0]), expected)
    return [[fits[k].duration for k in row] for row in pooling], excess_spread(*by_episode)


def _poolings(types: int, uses: Ints) -> Iterator[Ints]:
    """Ways to number the pairs of a type and a product, so that alike ones share a duration."""
    by_stock = np.unique(uses, axis=0, return_inverse=True)[1].ravel()
    for by_type in np.zeros(types, int), np.arange(types):
        for by_product in np.zeros(len(uses), int), by_stock, np.arange(len(uses)):
            yield by_type[:, None] * (by_product.max() + 1) + by_product


def _best_fit(lives: _Lives, price: float) -> _Fit:
    fits = [_geometric(lives, 0), _geometric(lives, _shift(lives))]
    if lives.ended.any():
        fits += [_negative_binomial(lives, shift) for shift in {0, _shift(lives)}]
        fits.append(_table(lives))
    return max(fits, key=lambda fit: fit.score(lives, price))


def _shift(lives: _Lives) -> int:
    """The periods in which none came back."""
    return max(int(np.argmax(lives.ended > 0)) - 1, 0)


def _geometric(lives: _Lives, shift: int) -> _Fit:
    if not lives.ended.any():
        return _Fit({"kind": "never"}, np.zeros(len(lives.ended)), 0)
    mean = lives.at_risk[shift + 1 :].sum() / lives.ended.sum()
    hazard = (np.arange(len(lives.ended)) > shift) / mean
    return _Fit({"kind": "geometric", "mean": mean, "shift": shift}, hazard, 2 if shift else 1)


def _negative_binomial(lives: _Lives, shift: int) -> _Fit:
    """The duration is the shift, plus 1, plus a negative binomial variable."""
    beyond = np.arange(len(lives.ended) - shift - 1)

    def fit(logs: Floats) -> _Fit:
        extra, shape = np.exp(logs)
        success = shape / (shape + extra)
        ways = (
            special.gammaln(beyond + shape) - special.gammaln(beyond + 1) - special.gammaln(shape)
        )
        chances = np.exp(ways + shape * np.log(success) + beyond * np.log1p(-success))
        still_out = np.maximum(1 - chances.cumsum() + chances, _TINY)
        hazard = np.append(np.zeros(shift + 1), chances / still_out)
        keys = {"kind": "negative_binomial", "mean": 1 + extra, "shape": shape, "shift": shift}
        return _Fit(keys, hazard, 3 if shift else 2)

    start = np.log(max(_geometric(lives, shift).duration["mean"] - 1, 0.1)), 0.5
    found = optimize.minimize(
        lambda logs: -fit(logs).score(lives, 0),
        start,
        method="Nelder-Mead",
        bounds=[(-3, 15), (-2, 6)],
        options={"xatol": 0.005, "fatol": 0.05},
    )
    return fit(found.x)


def _table(lives: _Lives) -> _Fit:
    """Kaplan and Meier's estimate."""
    hazard = lives.ended / np.maximum(lives.at_risk, 1)
    chances = -np.diff(np.cumprod(1 - hazard))
    pmf = np.trim_zeros(chances, "b").tolist()
    return _Fit({"kind": "table", "pmf": pmf}, hazard, int(np.count_nonzero(lives.ended)))
