"""How each type chooses: a mixture of logits, with as many segments as the choices bear out.

A customer belongs to segment s with the chance share[s], and then takes product j of the offer S
with the chance w[s, j] / (1 + the sum of w[s] over S). Such mixtures come close to any model in
which customers rank the products.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from baselines.estimation.experience import Experience
from rental_env.support import Floats, Ints

_MOST_SEGMENTS = 5
_PRICE_OF_A_NUMBER = 1.5  # in log likelihood. Luck alone gives about a half.
_STARTS = 4  # of the search for a mixture, which has local peaks
_FEW_CHOICES = 2000  # distinct ones of a type. With more, there is one start.
_MOST_CHOICES = 60_000  # distinct ones of a type. More would cost time and add little.
_PRIOR_SPREAD = 5.0  # of a log weight. It keeps finite the weight of a product that always sells.
_LARGEST_LOG = 15.0
_TASTE_STEPS = 200_000  # in which to look for tastes
_TASTE_PRIORS = 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0
_TASTE_EVIDENCE = 10.0  # the gain in log likelihood that shows tastes to differ
_TASTE_ROUNDS = 4


class Logits(NamedTuple):
    """Of one type."""

    shares: Floats  # (segments,)
    weights: Floats  # (segments, products)
    log_likelihood: float


class Choices(NamedTuple):
    """Where tastes differ between episodes, there is one segment, and `taste_prior` is above 0.

    After x sales of a product where e were expected, its weight is then best multiplied by
    (x + taste_prior) / (e + taste_prior).
    """

    shares: Floats  # (types, segments)
    weights: Floats  # (types, segments, products)
    taste_prior: float


def fit_choices(log: Experience, rng: np.random.Generator) -> Choices:
    rows = [_distinct_choices(log, z) for z in range(log.types)]
    plain = [_fit(*own, segments=1, rng=rng) for own in rows]
    fits, taste_prior = _with_tastes(log, plain, rng)
    if not taste_prior:
        fits = [_best_mixture(fit, *own, rng) for fit, own in zip(plain, rows, strict=True)]
    segments = max(len(fit.shares) for fit in fits)
    shares = np.zeros((log.types, segments))
    weights = np.zeros((log.types, segments, log.products))
    for z, fit in enumerate(fits):
        shares[z, : len(fit.shares)] = fit.shares
        weights[z, : len(fit.shares)] = fit.weights
    return Choices(shares, weights, taste_prior)


def _distinct_choices(log: Experience, z: int) -> tuple[Floats, Ints, Floats]:
    """Offers, the choice from each, and how often that was seen."""
    own = log.customer == z
    choice = log.choice[own]
    offers = log.shown[own] & np.isin(np.arange(log.products), choice)
    keys = np.column_stack([np.packbits(offers, axis=1), *np.divmod(choice + 1, 256)])
    keys = keys.astype(np.uint8).view(f"V{keys.shape[1]}").ravel()
    stride = 1
    while True:
        _, rows, counts = np.unique(keys[::stride], return_index=True, return_counts=True)
        if len(rows) <= _MOST_CHOICES:
            return offers[rows * stride].astype(float), choice[rows * stride], counts.astype(float)
        stride *= 2


def _best_mixture(
    best: Logits, offers: Floats, choice: Ints, counts: Floats, rng: np.random.Generator
) -> Logits:
    """Segments are added for as long as each raises the likelihood by more than luck would."""
    wanted = np.count_nonzero(best.weights)
    if wanted < 2:
        return best
    price = _PRICE_OF_A_NUMBER * (wanted + 1)
    starts = _STARTS if len(counts) < _FEW_CHOICES else 1
    for segments in range(2, _MOST_SEGMENTS + 1):
        fits = [_fit(offers, choice, counts, segments, rng) for _ in range(starts)]
        fit = max(fits, key=lambda fit: fit.log_likelihood)
        if fit.log_likelihood < best.log_likelihood + price:
            break
        best = fit
    return best


def _fit(
    offers: Floats, choice: Ints, counts: Floats, segments: int, rng: np.random.Generator
) -> Logits:
    """Maximum likelihood, with a wide normal prior on the log weights.

    An entry of `offers` multiplies that product's weight. One that never sold has the weight 0.
    """
    wanted = np.unique(choice[choice >= 0])
    weights = np.zeros((segments, offers.shape[1]))
    if not len(wanted):
        return Logits(np.ones(1), weights[:1], 0.0)
    offers = offers[:, wanted]
    took = (choice[:, None] == wanted).astype(float)
    constant = counts @ np.log(np.where(choice < 0, 1, (offers * took).sum(axis=1)))

    def unpacked(numbers: Floats) -> tuple[Floats, Floats]:
        return special.softmax(numbers[:segments]), numbers[segments:].reshape(segments, -1)

    def loss(numbers: Floats) -> tuple[float, Floats]:
        shares, logs = unpacked(numbers)
        total = 1 + offers @ np.exp(logs).T  # (rows, segments)
        joint = shares * np.exp(took @ logs.T) / total
        chance = joint.sum(axis=1)
        belongs = joint * (counts / chance)[:, None]
        by_share = belongs.sum(axis=0) - counts.sum() * shares
        by_log = belongs.T @ took - (belongs / total).T @ offers * np.exp(logs)
        by_log -= logs / _PRIOR_SPREAD**2
        value = counts @ np.log(chance) - (logs**2).sum() / (2 * _PRIOR_SPREAD**2)
        return -value / counts.sum(), -np.append(by_share, by_log) / counts.sum()

    start = np.append(np.zeros(segments), rng.normal(size=segments * len(wanted)) * (segments > 1))
    bounds = optimize.Bounds(-_LARGEST_LOG, _LARGEST_LOG)
    options = {"maxiter": 300, "gtol": 1e-6}
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    shares, logs = unpacked(found.x)
    weights[:, wanted] = np.exp(logs)
    return Logits(shares, weights, constant - found.fun * counts.sum())


def _with_tastes(
    log: Experience, fits: list[Logits], rng: np.random.Generator
) -> tuple[list[Logits], float]:
    """Tastes differ if an episode's earlier sales help to predict its later ones.

    The prior that predicts best and the weights are then found in turn.
    """
    stride = -(-log.customer.size // _TASTE_STEPS)
    visits = [_Visits(log, z, stride) for z in range(log.types)]
    prior = 0.0
    for _ in range(_TASTE_ROUNDS):
        for own, fit in zip(visits, fits, strict=True):
            own.expect(fit.weights[0])
        likelihoods = [sum(own.log_likelihood(x) for own in visits) for x in _TASTE_PRIORS]
        without = sum(own.log_likelihood(0.0) for own in visits)
        if not prior and max(likelihoods) < without + _TASTE_EVIDENCE:
            break
        prior = _TASTE_PRIORS[np.argmax(likelihoods)]
        fits = [_fit(x.offers(prior), x.choice, np.ones(len(x.choice)), 1, rng) for x in visits]
    return fits, prior


class _Visits:
    """Of one type, in every `stride`-th episode: episode by episode, in the order of time."""

    def __init__(self, log: Experience, z: int, stride: int) -> None:
        episode, period = np.nonzero(np.equal(log.customer[:, ::stride].T, z))
        self._first = np.searchsorted(episode, episode)
        self._shown = log.shown[period, episode * stride]
        self.choice = log.choice[period, episode * stride]
        self._took = self.choice[:, None] == np.arange(log.products)
        self._sales = self._so_far(self._took)

    def _so_far(self, amounts: Floats) -> Floats:
        before = amounts.cumsum(axis=0) - amounts
        return before - before[self._first]

    def expect(self, weights: Floats) -> None:
        self._weights = weights
        on_show = self._shown * weights
        self._expected = self._so_far(on_show / (1 + on_show.sum(axis=1, keepdims=True)))

    def offers(self, prior: float) -> Floats:
        """With each product's factor. A prior of 0 stands for no tastes."""
        if not prior:
            return self._shown.astype(float)
        return self._shown * (self._sales + prior) / (self._expected + prior)

    def log_likelihood(self, prior: float) -> float:
        on_show = self.offers(prior) * self._weights
        taken = on_show[self._took]
        return float(np.log(taken[taken > 0]).sum() - np.log1p(on_show.sum(axis=1)).sum())
