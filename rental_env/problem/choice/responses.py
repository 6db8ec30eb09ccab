"""One customer's best offer in each of many states of one resource.

In state s the net fee of product i is base[i] - costs[column[i], s], where a column of -1 means
that the product does not use the resource, and an infinite cost that too little is left.

If all products that use it have the same column, only one number x varies. An offer then earns
a - p x, where p is its chance of using the resource, and the best value is the upper envelope of
those lines. Two calls of the oracle for each line find it (Eisner and Severance, 1976), however
many states there are.
"""

from typing import NamedTuple

import numpy as np

from rental_env.problem.choice.oracle import best_offer
from rental_env.problem.choice.packed import PackedChoice
from rental_env.problem.choice.probabilities import probabilities
from rental_env.support import Bools, Floats, Ints, compiled_inner

_FEW_STATES = 4  # for which calling the oracle on each is as quick
_SPARE_LINES = 32
_GAIN = 1e-13  # relatively, by which a line must beat its neighbours
VALUE, USE, BEST_AT = range(3)  # fields of a line: a, p, and an x at which it is known to be best


class Responses(NamedTuple):
    """Where `respond` puts its answer. State s earns `earned[s]` with `chances[line[s]]`."""

    earned: Floats  # (states,)
    line: Ints  # (states,)
    chances: Floats  # (lines, products)
    lines: Floats  # (lines, 3); this and the rest are scratch
    following: Ints  # (lines,): the next line by falling p, or -1
    net: Floats
    offer: Bools

    @staticmethod
    def empty(states: int, products: int) -> "Responses":
        lines = states + _SPARE_LINES
        by_line = np.zeros((lines, products)), np.zeros((lines, 3)), np.zeros(lines, np.int64)
        scratch = np.zeros(products), np.zeros(products, np.bool_)
        return Responses(np.zeros(states), np.zeros(states, np.int64), *by_line, *scratch)


@compiled_inner
def respond(
    choice: PackedChoice,
    z: int,
    base: Floats,
    column: Ints,
    costs: Floats,
    first: int,
    states: int,
    out: Responses,
) -> int:
    """Answer for `costs[:, first:first + states]`, and return the number of lines in use."""
    only = -1
    for i in range(len(column)):
        if column[i] >= 0:
            only = column[i] if only in (-1, column[i]) else -2
    if only >= 0 and states > _FEW_STATES:
        count = _envelope(choice, z, base, column, costs[only, first : first + states], out)
        if count:
            return count
    for s in range(states):
        for i in range(len(base)):
            out.net[i] = base[i] - (costs[column[i], first + s] if column[i] >= 0 else 0.0)
        out.earned[s], out.line[s] = _ask(choice, z, out, s), s
    return states


@compiled_inner
def _ask(choice: PackedChoice, z: int, out: Responses, line: int) -> float:
    """The best value at `out.net`. Its chances go to this line."""
    value = best_offer(choice.general, choice, z, out.net, out.offer)
    probabilities(choice, z, out.offer, out.chances[line])
    return value


@compiled_inner
def _line_at(
    choice: PackedChoice,
    z: int,
    base: Floats,
    column: Ints,
    x: float,
    out: Responses,
    line: int,
) -> None:
    for i in range(len(base)):
        out.net[i] = base[i] - (x if column[i] >= 0 else 0.0)
    _ask(choice, z, out, line)
    value = use = 0.0
    for i in range(len(base)):
        value += out.chances[line, i] * base[i]
        use += out.chances[line, i] * (column[i] >= 0)
    out.lines[line, VALUE], out.lines[line, USE], out.lines[line, BEST_AT] = value, use, x


@compiled_inner
def _envelope(
    choice: PackedChoice,
    z: int,
    base: Floats,
    column: Ints,
    xs: Floats,
    out: Responses,
) -> int:
    """Returns the number of lines, or 0 if there is no room for them all."""
    lines = out.lines
    following = out.following
    low = np.inf
    high = -np.inf
    for x in xs:
        low, high = min(low, x), max(high, x if x < np.inf else high)
    # Line 0 does without the resource, and line 1 is best at the lowest cost.
    _line_at(choice, z, base, column, np.inf, out, 0)
    _line_at(choice, z, base, column, low, out, 1)
    following[0], following[1], left, count = -1, 0, 1, 2
    while left:
        right = following[left]
        steeper = lines[left, USE] - lines[right, USE]
        x = min((lines[left, VALUE] - lines[right, VALUE]) / steeper, high) if steeper > 0 else low
        if lines[left, BEST_AT] < x < lines[right, BEST_AT]:
            if count == len(lines):
                return 0
            _line_at(choice, z, base, column, x, out, count)
            gain = lines[count, VALUE] - lines[left, VALUE]
            gain -= (lines[count, USE] - lines[left, USE]) * x
            if gain > _GAIN * (abs(lines[left, VALUE]) + lines[left, USE] * abs(x)):
                following[left], following[count] = count, right
                count += 1
                continue
        left = right
    for s in range(len(xs)):
        best, most = 0, lines[0, VALUE]
        for line in range(1, count if xs[s] < np.inf else 0):
            value = lines[line, VALUE] - lines[line, USE] * xs[s]
            if value > most:
                best, most = line, value
        out.earned[s], out.line[s] = most, best
    return count
