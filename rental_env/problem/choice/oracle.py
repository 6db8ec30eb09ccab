"""The assortment oracle: the feasible offer with the largest expected net fee.

Under weak substitutability a product with a net fee of 0 or less never helps, so it is left out.
"""

import numpy as np

from rental_env.problem.choice import logit, markov, mixed, nested
from rental_env.problem.choice.packed import (
    MARKOV_CHAIN,
    MIXED_MNL,
    MNL,
    NESTED_LOGIT,
    RANKED_LISTS,
    PackedChoice,
    expected_fee,
    grow,
    has_rival,
    is_unrestricted,
    locate,
    pace,
)
from rental_env.problem.choice.probabilities import probabilities
from rental_env.support import (
    Array,
    Floats,
    Ints,
    compiled,
    compiled_allocating,
    compiled_inline,
    compiled_inner,
)

_LARGEST_FEE = 1e200  # so that sums stay finite


@compiled
def best_offers(
    choice: PackedChoice, types: Ints, net: Floats, offers: Array, values: Floats
) -> bool:
    """False, with nothing done, if a net fee is too large or no number."""
    work, valid, fees = 0, True, net.flat
    for k in range(net.size):
        valid &= fees[k] < _LARGEST_FEE
    for b in range(len(types) if valid else 0):
        if types[b] >= 0:
            work = pace(work, choice, types[b], _passes(choice))
            values[b] = best_offer(choice.general, choice, types[b], net[b], offers[b])
    return valid


@compiled_inner
def best_offer(
    general: bool | None, choice: PackedChoice, z: int, net: Floats, offer: Array
) -> float:
    """The model's own oracle, and a search if that breaks a rule which it does not know.

    `general` is `choice.general`. Numba leaves out a branch only if an argument decides it.
    """
    if general is None:
        row = choice.rows[choice.start[z]]
        return logit.best_offer(row, net, choice.max_offer, choice.groups, offer)
    kind = choice.kind[z]
    rows = choice.rows[choice.start[z] : choice.start[z + 1]]
    value = -1.0
    if kind == MNL:
        value = logit.best_offer(rows[0], net, choice.max_offer, choice.groups, offer)
    elif kind == NESTED_LOGIT:
        value = nested.best_offer(rows, net, choice.max_offer, choice.groups, offer)
    elif kind == MARKOV_CHAIN:
        value = markov.best_offer(rows, net, offer)
    elif kind == MIXED_MNL and is_unrestricted(choice):
        value = mixed.best_offer(rows, net, offer)
    return value if value >= 0 and locate(choice, offer) >= 0 else _search(choice, z, net, offer)


@compiled_inline
def _passes(choice: PackedChoice) -> int:
    """About how often the quicker oracles read a model: once for each place in the offer."""
    return choice.max_offer


@compiled_allocating
def _search(choice: PackedChoice, z: int, net: Floats, offer: Array) -> float:
    """Enumerate offers depth first by falling net fee, and skip branches that cannot win."""
    n = len(offer)
    order, count = np.empty(n, np.int64), 0
    for i in range(n):
        offer[i] = False
        if net[i] > 0:
            place = count
            while place and net[order[place - 1]] < net[i]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = i
            count += 1
    trial, chances = np.zeros(n, np.bool_), np.empty(n)
    # At each depth: the offer's node, value and chance of no sale, the next place in `order` to
    # try, and the most that adding the product at each place can bring.
    node = np.zeros(count + 1, np.int64)
    following = np.zeros(count + 1, np.int64)
    value, unsold = np.zeros(count + 1), np.ones(count + 1)
    extra = np.empty((count + 1, count))
    best, depth, entered, work = 0.0, 0, True, 0
    while depth >= 0:
        work = pace(work, choice, z, 1)
        place, room = following[depth], choice.max_offer - depth
        if entered:
            for later in range(place, count):
                i = order[later]
                extra[depth, later] = 0.0
                if grow(choice, node[depth], i) >= 0 and not has_rival(choice.groups, trial, i):
                    work = pace(work, choice, z, 1)
                    trial[i] = True
                    probabilities(choice, z, trial, chances)
                    trial[i] = False
                    extra[depth, later] = chances[i] * net[i]
                    if choice.kind[z] == MARKOV_CHAIN or choice.kind[z] == MNL:
                        # Here, products added together gain no more than they do one by one.
                        extra[depth, later] = max(expected_fee(chances, net) - value[depth], 0.0)
            entered = False
        hope = 0.0
        if place < count:
            # Later products pay no more than earlier ones, so only new buyers add revenue.
            most = min(net[order[place]] * unsold[depth], _largest(extra[depth], place, room))
            hope = value[depth] + most
        if hope > best:
            hope = min(hope, _relaxed(choice, z, net, trial, order, place, count))
        if hope <= best * (1 + 1e-14):
            depth -= 1
            if depth >= 0:
                trial[order[following[depth] - 1]] = False
            continue
        following[depth] += 1
        if extra[depth, place] > 0:
            trial[order[place]] = True
            probabilities(choice, z, trial, chances)
            node[depth + 1] = grow(choice, node[depth], order[place])
            depth += 1
            following[depth], unsold[depth], entered = place + 1, 1.0, True
            value[depth] = expected_fee(chances, net)
            for i in range(n):
                unsold[depth] -= chances[i]
            if value[depth] > best * (1 + 1e-14):
                best = value[depth]
                for i in range(n):
                    offer[i] = trial[i]
    return best


@compiled_inner
def _largest(values: Floats, start: int, count: int) -> float:
    """The sum of the `count` largest of `values[start:]`."""
    total, ceiling = 0.0, np.inf
    if count >= len(values) - start:
        for k in range(start, len(values)):
            total += values[k]
        return total
    while count > 0:
        top, ties = 0.0, 0
        for k in range(start, len(values)):
            if top < values[k] < ceiling:
                top, ties = values[k], 0
            ties += values[k] == top
        total += top * min(ties, count)
        ceiling, count = top, count - max(ties, 1)
    return total


@compiled_inner
def _relaxed(
    choice: PackedChoice, z: int, net: Floats, fixed: Array, order: Ints, place: int, count: int
) -> float:
    """What a mixture would earn if each part could add its own pick of `order[place:count]`."""
    n, kind = len(fixed), choice.kind[z]
    if kind != MIXED_MNL and kind != RANKED_LISTS:
        return np.inf
    bound = 0.0
    for k in range(choice.start[z], choice.start[z + 1]):
        row, value = choice.rows[k], 0.0
        if kind == MIXED_MNL and choice.groups.shape[1]:
            value = logit.best_completion(row, net, net[order[place]], choice.groups, fixed)
        elif kind == MIXED_MNL:
            revenue, total = 0.0, row[n]
            for later in range(count):
                i = order[later]
                if row[i] > 0 and (fixed[i] or (later >= place and net[i] > value)):
                    revenue += row[i] * net[i]
                    total += row[i]
                    value = revenue / total
        else:
            for rank in range(int(row[n])):
                i = int(row[rank])
                if fixed[i] or net[i] <= net[order[place]]:
                    value = max(value, net[i])
                if fixed[i]:
                    break
        bound += row[n + 1] * value
    return bound
