"""Kernels for MNL. A row holds the weights, the outside weight and the segment's share."""

import numpy as np

from rental_env.problem.choice.packed import GROUP, IN_ORDER
from rental_env.support import Array, Floats, Ints, bit, compiled_inline, compiled_inner

_ABOVE = 1 + 1e-13


@compiled_inline
def add_probabilities(row: Floats, offer: Array, chances: Floats) -> None:
    n = len(offer)
    total = row[n]
    for i in range(n):
        total += row[i] * bit(offer[i])
    if total > 0:
        for i in range(n):
            chances[i] += row[i] * bit(offer[i]) / total * row[n + 1]


@compiled_inline
def running_weights(row: Floats, offer: Array, sums: Floats) -> float:
    """Write the running sum of offered weights, and return the total with the outside weight."""
    total = 0.0
    for i in range(len(offer)):
        total += row[i] * bit(offer[i])
        sums[i] = total
    return total + row[len(offer)]


@compiled_inline
def best_offer(row: Floats, net: Floats, max_offer: int, groups: Ints, offer: Array) -> float:
    """Dinkelbach's method: offer what beats the current value, until the value stops rising.

    An offer beats `value` if the sum of its scores, weight * (net - value), exceeds outside *
    value. The largest sum takes the best score of each group, and then the largest of those.
    """
    n = len(offer)
    value = level = 0.0
    while True:
        # The margin drops a product whose weight is so large that it alone set the value.
        _beating(row, net, value * _ABOVE, max_offer, groups, offer)
        revenue, total = 0.0, row[n]
        for i in range(n):
            revenue += row[i] * bit(offer[i]) * max(net[i], 0.0)
            total += row[i] * bit(offer[i])
        if not _improves(revenue, total, value):
            break
        level, value = value * _ABOVE, revenue / total
    if revenue < value * total * (1 - 1e-14) or revenue == 0:
        # With no outside option, nothing beats the best value: step back to the offer that won.
        _beating(row, net, level, max_offer, groups, offer)
    return value


@compiled_inline
def _improves(revenue: float, total: float, value: float) -> bool:
    """Near underflow the first test rounds too coarsely. The second makes every search end."""
    return revenue > value * total * (1 + 1e-14) and revenue / total > value


@compiled_inline
def _beating(
    row: Floats, net: Floats, level: float, max_offer: int, groups: Ints, offer: Array
) -> None:
    size = 0
    for i in range(len(offer)):
        offer[i] = (net[i] > level) & (row[i] > 0)
        size += offer[i]
    if groups.shape[1]:
        size = _keep_best_of_groups(row, net, level, groups, offer)
    if size > max_offer:
        _keep_largest(row, net, level, max_offer, offer)


@compiled_inline
def _keep_best_of_groups(row: Floats, net: Floats, level: float, groups: Ints, offer: Array) -> int:
    """Leave each group's highest score in the offer, and return the offer's size."""
    size, group, best, largest = 0, -1, 0, 0.0
    for place in range(len(offer)):
        i = groups[IN_ORDER, place]
        if offer[i]:
            score = row[i] * (net[i] - level)
            if groups[GROUP, i] != group:
                size = size + 1
                group = groups[GROUP, i]
                best = i
                largest = score
            elif score > largest:
                offer[best], best, largest = False, i, score
            else:
                offer[i] = False
    return size


@compiled_inner
def _keep_largest(row: Floats, net: Floats, level: float, size: int, offer: Array) -> None:
    """Leave the `size` highest scores in the offer, and among equals the first."""
    cut, last = np.inf, -1  # the score and the product that were kept last
    for _ in range(size):
        best, largest = 0, -1.0
        for i in range(len(offer)):
            score = row[i] * (net[i] - level)
            if offer[i] and score > largest and (score < cut or (score == cut and i > last)):
                best, largest = i, score
        cut, last = largest, best
    for i in range(len(offer)):
        score = row[i] * (net[i] - level)
        offer[i] &= (score > cut) | ((score == cut) & (i <= last))


@compiled_inner
def best_completion(row: Floats, net: Floats, most: float, groups: Ints, fixed: Array) -> float:
    """The best value of `fixed` plus products of other groups whose net fee is at most `most`."""
    n, value = len(fixed), 0.0
    while True:
        revenue, total, place = 0.0, row[n], 0
        while place < n:
            group = groups[GROUP, groups[IN_ORDER, place]]
            best = -1
            largest = 0.0
            while place < n and groups[GROUP, groups[IN_ORDER, place]] == group:
                i = groups[IN_ORDER, place]
                score = np.inf if fixed[i] else row[i] * (net[i] - value) * (net[i] <= most)
                if score > largest:
                    best, largest = i, score
                place += 1
            if best >= 0:
                revenue = revenue + row[best] * net[best]
                total = total + row[best]
        if not _improves(revenue, total, value):
            return value / _ABOVE
        value = revenue / total * _ABOVE
