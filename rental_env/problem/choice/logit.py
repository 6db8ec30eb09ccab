"""Kernels for MNL. A row holds the weights, the outside weight and the segment's share."""

from typing import Any

from rental_env.support import Array, Floats, bit, compiled, compiled_inline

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
def running_weights(row: Floats, offer: Array, sums: Floats) -> Any:
    """Write the running sum of offered weights, and return the total with the outside weight."""
    total = 0.0
    for i in range(len(offer)):
        total += row[i] * bit(offer[i])
        sums[i] = total
    return total + row[len(offer)]


@compiled_inline
def best_offer(row: Floats, net: Floats, max_offer: int, offer: Array) -> Any:
    """Dinkelbach's method: offer what beats the current value, until the value stops rising."""
    n = len(offer)
    value = level = 0.0
    while True:
        # The margin drops a product whose weight is so large that it alone set the value.
        _beating(row, net, value * _ABOVE, max_offer, offer)
        revenue, total = 0.0, row[n]
        for i in range(n):
            revenue += row[i] * bit(offer[i]) * max(net[i], 0.0)
            total += row[i] * bit(offer[i])
        if revenue <= value * total * (1 + 1e-14):
            break
        level, value = value * _ABOVE, revenue / total
    if revenue < value * total * (1 - 1e-14) or revenue == 0:
        # With no outside option, nothing beats the best value: step back to the offer that won.
        _beating(row, net, level, max_offer, offer)
    return value


@compiled_inline
def _beating(row: Floats, net: Floats, level: float, max_offer: int, offer: Array) -> None:
    size = 0
    for i in range(len(offer)):
        offer[i] = (net[i] > level) & (row[i] > 0)
        size += offer[i]
    if size > max_offer:
        _keep_largest(row, net, level, max_offer, offer)


@compiled
def _keep_largest(row: Floats, net: Floats, level: float, size: int, offer: Array) -> None:
    """Offer the `size` products with the largest positive weight * (net - level)."""
    for i in range(len(offer)):
        offer[i] = False
    for _ in range(size):
        best, largest = 0, -1.0
        for i in range(len(offer)):
            score = row[i] * (net[i] - level)
            if score > largest and row[i] > 0 and net[i] > level and not offer[i]:
                best, largest = i, score
        offer[best] = True
