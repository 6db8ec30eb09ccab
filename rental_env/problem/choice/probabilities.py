"""The chance of each product under any model."""

from rental_env.problem.choice import logit, markov, nested
from rental_env.problem.choice.packed import (
    MARKOV_CHAIN,
    MIXED_MNL,
    MNL,
    NESTED_LOGIT,
    RANKED_LISTS,
    PackedChoice,
    locate,
    pace,
)
from rental_env.support import Array, Floats, Ints, compiled, compiled_inline, compiled_inner, index


@compiled_inline
def probabilities(choice: PackedChoice, z: int, offer: Array, chances: Floats) -> None:
    """Write type `z`'s probabilities into `chances`. The offer must be feasible."""
    for i in range(len(offer)):
        chances[i] = 0.0
    if choice.kind[z] == MNL:
        logit.add_probabilities(choice.rows[choice.start[z]], offer, chances)
    else:
        _add_general(choice.general, choice, index(z), offer, chances)


@compiled_inline
def choose(choice: PackedChoice, z: int, offer: Array, u: float, chances: Floats) -> int:
    """The product that the uniform number `u` picks, or -1. `chances` is scratch."""
    n = len(offer)
    if choice.kind[z] == MNL:
        u *= logit.running_weights(choice.rows[index(choice.start[z])], offer, chances)
    else:
        for i in range(n):
            chances[i] = 0.0
        _add_general(choice.general, choice, index(z), offer, chances)
        for i in range(1, n):
            chances[i] += chances[i - 1]
    passed = 0
    for i in range(n):
        passed += chances[i] <= u
    return passed if passed < n else -1


@compiled_inner
def _add_general(
    general: bool | None, choice: PackedChoice, z: int, offer: Array, chances: Floats
) -> None:
    if general is None:
        return
    n, kind = len(offer), choice.kind[z]
    rows = choice.rows[choice.start[z] : choice.start[z + 1]]
    if kind == MIXED_MNL:
        for k in range(len(rows)):
            logit.add_probabilities(rows[k], offer, chances)
    elif kind == NESTED_LOGIT:
        nested.add_probabilities(rows, offer, chances)
    elif kind == MARKOV_CHAIN:
        markov.add_probabilities(rows, offer, chances)
    elif kind == RANKED_LISTS:
        for k in range(len(rows)):
            for place in range(int(rows[k, n])):
                i = int(rows[k, place])
                if offer[i]:
                    chances[i] += rows[k, n + 1]
                    break
    else:
        node = locate(choice, offer)
        for i in range(n):
            chances[i] = rows[node, i]


@compiled
def batch_probabilities(choice: PackedChoice, types: Ints, offers: Array, chances: Floats) -> int:
    """Fill one row an offer. Returns the first row that is infeasible, or -1."""
    work = 0
    for b in range(len(types)):
        if locate(choice, offers[b]) < 0:
            return b
        if types[b] >= 0:
            work = pace(work, choice, types[b], 1)
            probabilities(choice, types[b], offers[b], chances[b])
    return -1
