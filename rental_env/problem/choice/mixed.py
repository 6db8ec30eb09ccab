"""The oracle of a mixture of logits, when any offer is feasible.

Products that no chain of segments links do not affect each other, so each linked part is solved
alone. Within one, branch on the products by falling net fee. A branch can earn no more than if each
segment had its own pick of the products left, and that pick is a prefix of them.
"""

import numpy as np

from rental_env.support import (
    POLL_WORK,
    Array,
    Floats,
    Ints,
    compiled_allocating,
    compiled_inner,
    poll,
)


@compiled_allocating
def best_offer(rows: Floats, net: Floats, offer: Array) -> float:
    n, segments = len(offer), len(rows)
    numbers = np.empty((4, max(n, segments)), np.int64)
    sums = np.empty((n + 1, segments, 2))
    products = numbers[0]
    members = numbers[1]
    placed = numbers[2]
    trial = numbers[3]
    for i in range(n):
        offer[i], placed[i] = False, net[i] <= 0
    value = 0.0
    for first in range(n):
        if not placed[first]:
            products[0], placed[first] = first, True
            count, size = _linked(rows, products, members, placed)
            _sort(products[:count], net)
            value += _branch(rows, net, products[:count], members[:size], sums, trial, offer)
    return value


@compiled_inner
def _linked(rows: Floats, products: Ints, members: Ints, placed: Ints) -> tuple[int, int]:
    """Grow a part from `products[0]`. Returns how many products and segments it has."""
    n, count, size, seen = rows.shape[1] - 2, 1, 0, 0
    while seen < count:
        for k in range(len(rows)):
            new = rows[k, products[seen]] * rows[k, n + 1] > 0
            for earlier in range(size if new else 0):
                new &= members[earlier] != k
            if new:
                members[size], size = k, size + 1
                for i in range(n):
                    if rows[k, i] > 0 and not placed[i]:
                        products[count], placed[i], count = i, True, count + 1
        seen += 1
    return count, size


@compiled_inner
def _sort(products: Ints, net: Floats) -> None:
    for later in range(1, len(products)):
        i, place = products[later], later
        while place and net[products[place - 1]] < net[i]:
            products[place] = products[place - 1]
            place -= 1
        products[place] = i


@compiled_inner
def _branch(
    rows: Floats,
    net: Floats,
    products: Ints,
    members: Ints,
    sums: Floats,
    trial: Ints,
    offer: Array,
) -> float:
    """`trial[:depth]` are the places taken. `sums[depth]` has each segment's revenue and weight."""
    n, best, depth, place, work = len(offer), 0.0, 0, 0, 0
    for s in range(len(members)):
        sums[0, s, 0], sums[0, s, 1] = 0.0, rows[members[s], n]
    while True:
        work += len(members) * len(products)
        if work > POLL_WORK:
            work = 0
            poll()
        if _hope(rows, net, products[place:], members, sums[depth]) <= best * (1 + 1e-14):
            if not depth:
                return best
            depth -= 1
            place = trial[depth] + 1
            continue
        i, value = products[place], 0.0
        trial[depth], depth, place = place, depth + 1, place + 1
        for s in range(len(members)):
            row = rows[members[s]]
            sums[depth, s, 0] = sums[depth - 1, s, 0] + row[i] * net[i]
            sums[depth, s, 1] = sums[depth - 1, s, 1] + row[i]
            value += row[n + 1] * sums[depth, s, 0] / max(sums[depth, s, 1], 1e-300)
        if value > best * (1 + 1e-14):
            best = value
            for i in products:
                offer[i] = False
            for taken in trial[:depth]:
                offer[products[taken]] = True


@compiled_inner
def _hope(rows: Floats, net: Floats, left: Ints, members: Ints, sums: Floats) -> float:
    hope = 0.0
    for s in range(len(members) if len(left) else 0):
        row, revenue, total = rows[members[s]], sums[s, 0], sums[s, 1]
        for i in left:
            if net[i] * total < revenue:
                break
            revenue, total = revenue + row[i] * net[i], total + row[i]
        hope += row[-1] * revenue / max(total, 1e-300)
    return hope
