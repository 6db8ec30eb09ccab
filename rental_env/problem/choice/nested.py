"""Kernels for nested logit. A row holds a nest's weights, the outside weight and its exponent."""

import numpy as np

from rental_env.problem.choice.packed import GROUP, expected_fee
from rental_env.support import (
    Array,
    Floats,
    Ints,
    bit,
    compiled,
    compiled_allocating,
    compiled_inline,
    poll,
)

_QUICK_PRODUCTS = 64  # the oracle takes up to products ** 4 steps, so some milliseconds here


@compiled
def add_probabilities(rows: Floats, offer: Array, chances: Floats) -> None:
    """`chances` must start at zero."""
    n = len(offer)
    total = rows[0, n]
    for k in range(len(rows)):
        weight = 0.0
        for i in range(n):
            weight += rows[k, i] * bit(offer[i])
        if weight > 0:
            pull = weight ** rows[k, n + 1]
            total += pull
            for i in range(n):
                chances[i] += rows[k, i] * bit(offer[i]) / weight * pull
    if total > 0:
        for i in range(n):
            chances[i] /= total


@compiled_allocating
def best_offer(rows: Floats, net: Floats, max_offer: int, groups: Ints, offer: Array) -> float:
    """Dinkelbach's method over a short list of candidates for each nest and size.

    Within a nest, a best offer of a given size holds the products with the largest
    weight * (net - u) for some u >= 0 (Gallego and Topaloglu, 2014), and only the first of each
    group. A knapsack over the nests shares out `max_offer`. A group that spans nests may still be
    offered twice, which the caller must check.
    """
    n, nests = len(offer), len(rows)
    limit = min(max_offer, n)
    gain = np.empty((nests, limit + 1))
    cut = np.zeros((nests, limit + 1))
    total = np.zeros((nests + 1, limit + 1))
    taken = np.zeros((nests, limit + 1), np.int64)
    order = np.empty(n, np.int64)
    trial, chances = np.empty(n, np.bool_), np.empty(n)
    value = 0.0
    for i in range(n):
        offer[i] = False
    while True:
        for k in range(nests):
            level = value * (1 + 1e-13)
            _best_by_size(rows[k], net, level, limit < n, groups, order, gain[k], cut[k])
            for room in range(limit + 1):
                total[k + 1, room], taken[k, room] = total[k, room], 0
                for size in range(1, room + 1):
                    if total[k, room - size] + gain[k, size] > total[k + 1, room]:
                        total[k + 1, room] = total[k, room - size] + gain[k, size]
                        taken[k, room] = size
        for i in range(n):
            trial[i], chances[i] = False, 0.0
        room = limit
        for k in range(nests - 1, -1, -1):
            size = taken[k, room]
            _rank(rows[k], net, cut[k, size], groups, order)
            for place in range(size):
                trial[order[place]] = True
            room -= size
        add_probabilities(rows, trial, chances)
        revenue = expected_fee(chances, net)
        if not revenue > value * (1 + 1e-14):
            return value
        value = revenue
        for i in range(n):
            offer[i] = trial[i]


@compiled_inline
def _best_by_size(
    row: Floats,
    net: Floats,
    value: float,
    limited: bool,
    groups: Ints,
    order: Ints,
    gain: Floats,
    cut: Floats,
) -> None:
    """For each size, the nest's largest pull * (mean net - value), and the `u` that gives it."""
    n = len(net)
    for size in range(len(gain)):
        gain[size] = 0.0
    # The ranking changes only where a line crosses zero or one that it competes with.
    _try_cut(row, net, value, 0.0, groups, order, gain, cut)
    for i in range(n):
        if row[i] > 0 and net[i] > 0:
            _try_cut(row, net, value, net[i] * (1 - 1e-12), groups, order, gain, cut)
            for j in range(i if limited or groups.shape[1] else 0):
                compete = limited or groups[GROUP, i] == groups[GROUP, j]
                if compete and row[j] > 0 and net[j] > 0 and row[j] != row[i]:
                    crossing = (row[i] * net[i] - row[j] * net[j]) / (row[i] - row[j])
                    if 0 < crossing < net[i]:
                        _try_cut(row, net, value, crossing * (1 - 1e-9), groups, order, gain, cut)


@compiled
def _try_cut(
    row: Floats,
    net: Floats,
    value: float,
    u: float,
    groups: Ints,
    order: Ints,
    gain: Floats,
    cut: Floats,
) -> None:
    if len(net) > _QUICK_PRODUCTS:
        poll()
    weight = revenue = 0.0
    for size in range(1, min(_rank(row, net, u, groups, order) + 1, len(gain))):
        i = order[size - 1]
        weight += row[i]
        revenue += row[i] * net[i]
        candidate = weight ** row[len(net) + 1] * (revenue / weight - value)
        if candidate > gain[size]:
            gain[size], cut[size] = candidate, u


@compiled
def _rank(row: Floats, net: Floats, u: float, groups: Ints, order: Ints) -> int:
    """Sort by falling weight * (net - u) the best of each group, if positive, and count them."""
    count = 0
    for i in range(len(net)):
        if row[i] > 0 and net[i] > u:
            score, place = row[i] * (net[i] - u), count
            while place and row[order[place - 1]] * (net[order[place - 1]] - u) < score:
                order[place] = order[place - 1]
                place -= 1
            order[place] = i
            count += 1
    if not groups.shape[1]:
        return count
    kept = 0
    for place in range(count):
        first = True
        for earlier in range(kept):
            first &= groups[GROUP, order[earlier]] != groups[GROUP, order[place]]
        order[kept] = order[place]
        kept += first
    return kept
