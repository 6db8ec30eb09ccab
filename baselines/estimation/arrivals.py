"""When each type comes, and whether that differs between episodes by more than chance."""

import numpy as np
from scipy import ndimage

from baselines.estimation.experience import Experience
from rental_env.support import Floats

_WIDTHS = 12  # of the smoothing, that are tried
_SURE = 4.0  # standard errors
_SMALLEST_ERROR = 0.1  # that is worth telling a policy of


def arrival_chances(log: Experience) -> Floats:
    """(periods, types)"""
    shares = [(log.customer == z).mean(axis=1) for z in range(log.types)]
    chances = np.column_stack([_smoothed(own) for own in shares])
    return chances / np.maximum(chances.sum(axis=1, keepdims=True), 1)


def _smoothed(shares: Floats) -> Floats:
    """By the Gaussian kernel with which the other periods best predict each one."""
    if len(shares) < 3:
        return shares
    best = np.inf, shares
    for width in np.geomspace(0.7, len(shares) / 3, _WIDTHS):
        total = ndimage.gaussian_filter1d(shares, width, mode="constant")
        weight = ndimage.gaussian_filter1d(np.ones(len(shares)), width, mode="constant")
        own = 1 / (width * np.sqrt(2 * np.pi))  # the kernel's weight on the period itself
        error = np.square(shares - (total - own * shares) / (weight - own)).sum()
        if error < best[0]:
            best = error, total / weight
    return best[1]


def demand_errors(log: Experience) -> tuple[float, float]:
    """The `demand` and the `mix` of a forecast error, from the counts of arrivals.

    Two types' counts have the covariance that chance gives, plus the product of their means times
    exp(demand²) - 1. A type's own variance has exp(demand² + mix²) - 1 there.
    """
    counts = np.column_stack([(log.customer == z).sum(axis=0) for z in range(log.types)])
    mean = counts.mean(axis=0)
    both = excess_spread(counts, np.broadcast_to(mean, counts.shape))
    if not both or log.types == 1:
        return both, 0.0
    chances = arrival_chances(log)
    excess = np.cov(counts.T) + chances.T @ chances
    between = ~np.eye(log.types, dtype=bool)
    shared = excess[between].sum() / max(np.outer(mean, mean)[between].sum(), 1)
    demand = min(np.log1p(max(shared, 0)), both**2)
    return float(np.sqrt(demand)), float(np.sqrt(both**2 - demand))


def excess_spread(counts: Floats, expected: Floats) -> float:
    """The spread s of the logarithm of a hidden factor on each expectation, or 0 if none shows.

    A count then has the variance e + e² (exp(s²) - 1), where a Poisson count has only e.
    """
    excess = (np.square(counts - expected) - counts).sum()
    squares = np.square(expected).sum()
    if excess <= _SURE * np.sqrt(2 * squares):
        return 0.0
    spread = float(np.sqrt(np.log1p(excess / squares)))
    return spread if spread >= _SMALLEST_ERROR else 0.0
