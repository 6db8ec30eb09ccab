"""Kernels from what the agent asked to offer to what the customer is shown."""

from typing import Any

import numpy as np

from rental_env.engine.rentals import INFEASIBLE, UNAVAILABLE, type_row
from rental_env.engine.state import State
from rental_env.engine.tables import Tables
from rental_env.problem import AMOUNT, GROUP, RESOURCE, grow
from rental_env.support import Bools, Ints, bit, compiled_inline, index


@compiled_inline
def trim_offers(tables: Tables, state: State, actions: Bools, shown: Bools, info: Ints) -> None:
    """Drop what is out, then keep products by falling fee while the offer stays feasible."""
    copies, n = shown.shape
    if tables.dynamic:
        _drop_unavailable(tables, state, actions, shown, info)
    else:
        for b in range(copies):
            for i in range(n):
                shown[b, i] = actions[b, i] & (state.desk[b] < 0)
    listed = len(tables.choice.grown) > 0  # a listing knows the groups too
    if tables.choice.groups.shape[1] and not listed:
        _keep_one_of_each_group(tables, state, shown, info)
    if tables.choice.max_offer < n or listed:
        _keep_while_feasible(tables, state, shown, info)


@compiled_inline
def _drop_unavailable(
    tables: Tables, state: State, actions: Bools, shown: Bools, info: Ints
) -> None:
    """`shown` first marks what is dropped. Flat loops let the compiler do many flags at once."""
    copies, n = shown.shape
    asked, stock, on = actions.flat, state.stock.flat, shown.flat
    if tables.shared:
        _mark_unavailable(tables, state, actions, shown)
    else:
        for k in range(copies * n):
            on[k] = asked[k] & (stock[k] <= 0)
    for b in range(copies):
        dropped = 0
        for i in range(n):
            dropped += shown[b, i]
        info[UNAVAILABLE, b] = dropped * (state.period[b] < tables.horizon)
    for k in range(copies * n):
        on[k] ^= asked[k]


@compiled_inline
def _mark_unavailable(tables: Tables, state: State, actions: Bools, marks: Bools) -> None:
    flags = marks.flat
    for k in range(marks.size):
        flags[k] = False
    for i in range(len(tables.uses)):
        for k in range(tables.uses.shape[1]):
            r, amount = index(tables.uses[i, k, RESOURCE]), tables.uses[i, k, AMOUNT]
            for b in range(len(marks) if amount else 0):
                marks[b, i] |= actions[b, i] & (state.stock[b, r] < amount)


@compiled_inline
def _fee_row(tables: Tables, state: State, b: Any) -> Any:
    z = state.customer[b]
    return index(np.int64(type_row(tables, state, b, z)) if z >= 0 else len(tables.fees))


@compiled_inline
def _keep_one_of_each_group(tables: Tables, state: State, shown: Bools, info: Ints) -> None:
    groups = tables.choice.groups
    for b in range(len(shown)):
        order, taken, dropped = tables.by_fee[1, _fee_row(tables, state, b)], -1, 0
        for place in range(len(order)):
            i = index(order[place])
            on, group = bit(shown[b, i]), groups[GROUP, i]
            shown[b, i] = on & (group != taken)
            dropped += on & (group == taken)
            taken += on * (group - taken)
        info[INFEASIBLE, b] = dropped * (state.period[b] < tables.horizon)


@compiled_inline
def _keep_while_feasible(tables: Tables, state: State, shown: Bools, info: Ints) -> None:
    for b in range(len(shown)):
        if state.period[b] == tables.horizon:
            continue
        order, node = tables.by_fee[0, _fee_row(tables, state, b)], np.int64(0)
        for place in range(len(order)):
            i = order[place]
            if shown[b, i]:
                larger = grow(tables.choice, node, i)
                if larger < 0:
                    shown[b, i] = False
                    info[INFEASIBLE, b] += 1
                else:
                    node = larger
