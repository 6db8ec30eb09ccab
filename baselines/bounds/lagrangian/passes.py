"""All resources' DPs at given shares: backwards for the values, and forwards for the sales."""

from typing import NamedTuple

import numpy as np

from baselines.bounds.lagrangian.relaxation import Relaxation, Subproblems
from rental_env.problem import PackedChoice, Responses, respond
from rental_env.support import Floats, Ints, compiled, compiled_inline, compiled_inner, index, poll


class _Scratch(NamedTuple):
    ahead: Floats  # (outcomes,)
    costs: Floats  # (columns, states); row 0 holds the idle value
    base: Floats  # (products,)
    column: Ints  # (products,)
    responses: Responses


class Passes:
    """`values` is (horizon + 1, states), and `shares` and `sales` are (horizon, entries)."""

    def __init__(self, relaxation: Relaxation) -> None:
        instance, packed = relaxation.instance, relaxation.packed
        demand, n = instance.demand, len(instance.products)
        self._problem = packed, demand.for_oracles, instance.arrival
        self.values = np.zeros((instance.horizon + 1, packed.first[-1]))
        self._scratch = _Scratch(
            np.zeros(len(packed.ageing_start) - 1),
            np.zeros(packed.outcome.shape),
            np.zeros(n),
            np.zeros(n, np.int64),
            Responses.empty(np.diff(packed.first).max(), n),
        )
        self.oracle_calls = 0  # roughly, in the last `solve`

    def solve(self, shares: Floats) -> Floats:
        """Fill `values`, and return each resource's own from its empty state."""
        self.oracle_calls = _backwards(*self._problem, shares, self.values, self._scratch)
        return self.values[0, self._problem[0].first[:-1]]

    def sales(self, shares: Floats) -> Floats:
        """After `solve`: each entry's chance of a sale if its type comes, under the best policy.

        Times the chance of that, this is the slope of the resource's value in the share.
        """
        sales = np.zeros(shares.shape)
        chances = np.zeros(self.values.shape[1])
        chances[self._problem[0].first[:-1]] = 1
        after: Floats = np.zeros(len(self._scratch.ahead))
        _forwards(*self._problem, shares, self.values, self._scratch, chances, after, sales)
        return sales


@compiled_inner
def _price(packed: Subproblems, later: Floats, scratch: _Scratch) -> None:
    """From next period's values, the idle value and each rental's cost."""
    ahead, costs = scratch.ahead, scratch.costs
    for outcome in range(len(ahead)):
        total = 0.0
        for k in range(packed.ageing_start[outcome], packed.ageing_start[outcome + 1]):
            total += packed.ageing_chance[k] * later[index(packed.ageing_state[k])]
        ahead[outcome] = total
    for state in range(len(later)):
        costs[0, state] = idle = ahead[packed.outcome[0, state]]
        for column in range(1, len(costs)):
            outcome = packed.outcome[column, state]
            costs[column, state] = idle - ahead[outcome] if outcome >= 0 else np.inf


@compiled_inner
def _respond(
    packed: Subproblems,
    choice: PackedChoice,
    copy: int,
    shares: Floats,
    scratch: _Scratch,
) -> int:
    base = scratch.base
    column = scratch.column
    r = packed.copy_resource[copy]
    for i in range(len(base)):
        base[i], column[i] = 0.0, -1
    for entry in range(packed.copy_start[copy], packed.copy_start[copy + 1]):
        base[packed.product[entry]] = shares[entry]
        column[packed.product[entry]] = packed.column[entry]
    z = packed.copy_type[copy]
    first = packed.first[r]
    states = packed.first[r + 1] - packed.first[r]
    return respond(choice, z, base, column, scratch.costs, first, states, scratch.responses)


@compiled
def _backwards(
    packed: Subproblems,
    choice: PackedChoice,
    arrival: Floats,
    shares: Floats,
    values: Floats,
    scratch: _Scratch,
) -> int:
    calls = 0
    for t in range(len(arrival) - 1, -1, -1):
        poll()
        _price(packed, values[t + 1], scratch)
        for state in range(values.shape[1]):
            values[t, state] = scratch.costs[0, state]
        for copy in range(len(packed.copy_type)):
            r = packed.copy_resource[copy]
            arrives = arrival[t, packed.copy_type[copy]]
            if arrives > 0:
                calls += _respond(packed, choice, copy, shares[t], scratch)
                for s in range(packed.first[r + 1] - packed.first[r]):
                    values[t, packed.first[r] + s] += arrives * scratch.responses.earned[s]
    return calls


@compiled
def _forwards(
    packed: Subproblems,
    choice: PackedChoice,
    arrival: Floats,
    shares: Floats,
    values: Floats,
    scratch: _Scratch,
    chances: Floats,
    after: Floats,
    sales: Floats,
) -> None:
    """`chances` is the distribution over states, and `after` that over outcomes."""
    for t in range(len(arrival)):
        poll()
        _price(packed, values[t + 1], scratch)
        for outcome in range(len(after)):
            after[outcome] = 0.0
        for state in range(len(chances)):
            after[packed.outcome[0, state]] += chances[state]
        for copy in range(len(packed.copy_type)):
            arrives = arrival[t, packed.copy_type[copy]]
            if arrives > 0:
                _respond(packed, choice, copy, shares[t], scratch)
                _sell(packed, copy, arrives, scratch.responses, chances, after, sales[t])
        for state in range(len(chances)):
            chances[state] = 0.0
        for outcome in range(len(after)):
            for k in range(packed.ageing_start[outcome], packed.ageing_start[outcome + 1]):
                chances[index(packed.ageing_state[k])] += after[outcome] * packed.ageing_chance[k]


@compiled_inline
def _sell(
    packed: Subproblems,
    copy: int,
    arrives: float,
    responses: Responses,
    chances: Floats,
    after: Floats,
    sales: Floats,
) -> None:
    r = packed.copy_resource[copy]
    for entry in range(packed.copy_start[copy], packed.copy_start[copy + 1]):
        i = packed.product[entry]
        column = packed.column[entry]
        total = 0.0
        for state in range(packed.first[r], packed.first[r + 1]):
            sold = chances[state] * responses.chances[responses.line[state - packed.first[r]], i]
            total += sold
            if column >= 0 and sold > 0:
                after[packed.outcome[column, state]] += arrives * sold
                after[packed.outcome[0, state]] -= arrives * sold
        sales[entry] = total
