"""What the counts so far say of the hidden factors, by Bayes' rule from their log-normal priors.

Rates.    Arrivals are about Poisson with mean rate * expected. The logarithms of the rates share
          the demand factor, and their posterior is taken as the nearest Gaussian.
Lengths.  With stretch f, rentals that began evenly so far return at a rate hazard(f) for each
          period out. Open rentals add time out and no return, which is their censoring.
Tastes.   A product with the forecast chance p sells with odds taste * p against the rest of its
          offer, whose own tastes are taken at their estimates.

The last two are summed on a grid of factors.
"""

from typing import NamedTuple

import numpy as np

from rental_env.engine import History
from rental_env.problem import Factors, ForecastError, Instance, stretched_survival
from rental_env.support import Floats, Ints

_GRID = np.linspace(-3.5, 3.5, 29)  # in standard deviations of a logarithm
_TIMES = 64  # at which the hazards are tabulated
_NEWTON_STEPS = 3
_LONGEST_STEP = 1.0
_TASTE_SWEEPS = 3
_TINY = 1e-9


def _levels(spread: float) -> Floats:
    return np.exp(spread * _GRID - spread**2 / 2)


class Belief(NamedTuple):
    mean: Floats
    doubt: Floats  # the standard deviation of the logarithm

    @staticmethod
    def sure(shape: tuple[int, ...]) -> "Belief":
        return Belief(np.ones(shape), np.zeros(shape))

    @staticmethod
    def on_grid(log_likelihood: Floats, spread: float) -> "Belief":
        """The last axis is the grid."""
        log_weights = log_likelihood - _GRID**2 / 2
        weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
        weights /= weights.sum(axis=-1, keepdims=True)
        variance = weights @ _GRID**2 - (weights @ _GRID) ** 2
        return Belief(weights @ _levels(spread), spread * np.sqrt(variance.clip(0)))


class Beliefs:
    def __init__(self, forecast: Instance, error: ForecastError) -> None:
        self._instance = forecast
        self._error = error
        self._rivals = forecast.groups[:, None] != forecast.groups
        if error.length:
            self._back, self._out = self._by_age()

    def estimate(self, history: History, period: Ints) -> tuple[Factors, Floats, Floats]:
        """For a batch: the posterior means, and the doubts about rate times length, and tastes."""
        tastes = self.tastes(
            history.arrivals, history.offers, history.sales, history.expected_sales
        )
        rates = self.rates(history)
        lengths = self._lengths(history, period)
        return (
            Factors(rates.mean, lengths.mean, tastes.mean),
            np.hypot(rates.doubt, lengths.doubt),
            tastes.doubt,
        )

    def rates(self, history: History) -> Belief:
        """Newton's method on: precision (mean - prior mean) = arrivals - expected * E[rate]."""
        seen = history.arrivals
        expected = history.expected_arrivals
        demand = self._error.demand
        mix = self._error.mix
        each = np.eye(seen.shape[1])
        if not demand + mix:
            return Belief.sure(seen.shape)
        covariance = demand**2 + (mix**2 + _TINY) * each
        precision = np.linalg.inv(covariance)
        prior = -np.diag(covariance) / 2
        weight = 1 / np.diag(covariance)  # start from each type's estimate by itself
        variance = 1 / (weight + seen)
        mean = np.log((seen + weight) / (expected + weight)) - variance / 2
        for _ in range(_NEWTON_STEPS):
            rate = expected * np.exp(mean + variance / 2)
            spread = np.linalg.inv(precision + rate[..., None] * each)
            slope = seen - rate - (mean - prior) @ precision
            step = np.einsum("bij,bj->bi", spread, slope)
            mean = mean + step / np.maximum(
                np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1
            )
            variance = np.einsum("bii->bi", spread)
        return Belief(np.exp(mean + variance / 2), np.sqrt(variance))

    def _by_age(self) -> tuple[Floats, Floats]:
        """(durations, times, grid): the returns and time out of one rental a period so far."""
        instance = self._instance
        ages = np.arange(self._instance.horizon + 1)
        times = np.linspace(0, instance.horizon, _TIMES + 1).round().astype(int)
        back, out = np.zeros((2, len(instance.durations), len(times), len(_GRID)))
        for d, duration in enumerate(instance.durations):
            for k, factor in enumerate(_levels(self._error.length)):
                survival = stretched_survival(instance, duration, factor, ages)
                back[d, :, k] = np.cumsum(1 - survival)[times]
                out[d, :, k] = np.cumsum(np.cumsum(survival) - survival)[times]
        return back, out

    def _lengths(self, history: History, period: Ints) -> Belief:
        if not self._error.length:
            return Belief.sure(history.returns.shape)
        instance = self._instance
        rentals = history.sales + _TINY
        when = np.rint(period * _TIMES / instance.horizon).clip(1).astype(int)
        cells = instance.duration_index, when[:, None, None]
        back, out = (np.einsum("bzi,bzik->bzk", rentals, x[cells]) for x in (self._back, self._out))
        # The floor keeps an early return from ruling a stretch out altogether.
        hazard = back / (out + _TINY) + 0.01 / instance.horizon
        fit = history.returns[..., None] * np.log(hazard) - history.time_out[..., None] * hazard
        return Belief.on_grid(fit, self._error.length)

    def tastes(self, arrivals: Floats, offers: Floats, sales: Floats, expected: Floats) -> Belief:
        """The last axis is by product, and `arrivals` lacks it."""
        belief = Belief.sure(offers.shape)
        levels = _levels(self._error.taste)
        if not self._error.taste:
            return belief
        own = (expected / np.maximum(offers, 1))[..., None]  # the chance when it was on show
        beside = expected / np.maximum(arrivals, 1)[..., None]
        for _ in range(_TASTE_SWEEPS):
            rest = np.maximum(
                1 - own + ((beside * (belief.mean - 1)) @ self._rivals)[..., None], _TINY
            )
            fit = sales[..., None] * np.log(levels) - offers[..., None] * np.log(
                rest + own * levels
            )
            belief = Belief.on_grid(fit, self._error.taste)
        return belief
