"""Kernels that move units out and back. `b` is the copy, and `i` the product."""

from typing import Any

import numpy as np

from rental_env.engine.state import DUE, NEXT, OFFSET, RENTALS, RETURNS, START, TYPE, State
from rental_env.engine.tables import STRETCH, Tables
from rental_env.problem import AMOUNT, NEVER, RESOURCE, age_at, duration_at
from rental_env.support import Array, Floats, Ints, compiled_inline, index, prefetch, uniform

# Each period has one uniform number for each purpose, whether or not it is used.
ARRIVAL, CHOICE, DURATION, LEAD = range(4)

INFO_KEYS = ("choice", "unavailable", "infeasible", "lost")
CHOSEN, UNAVAILABLE, INFEASIBLE, LOST = range(4)


@compiled_inline
def chance(key: Any, period: Any, purpose: Any) -> Any:
    return uniform(key, 4 * np.int64(period) + purpose)


@compiled_inline
def type_row(tables: Tables, state: State, b: Any, z: Any) -> Any:
    return index(state.instance[b] * tables.types + z)


@compiled_inline
def available(tables: Tables, state: State, b: Any, i: Any) -> Any:
    """Whether all that product `i` uses is on hand."""
    if not tables.shared:
        return state.stock[b, i] > 0
    enough = True
    for k in range(tables.uses.shape[1]):
        enough &= state.stock[b, index(tables.uses[i, k, RESOURCE])] >= tables.uses[i, k, AMOUNT]
    return enough


@compiled_inline
def add_uses(tables: Tables, counts: Array, i: Any, times: Any) -> None:
    """Add what so many rentals of product `i` use to a count for each resource."""
    if not tables.shared:
        counts[i] += times
        return
    for k in range(tables.uses.shape[1]):
        counts[index(tables.uses[i, k, RESOURCE])] += times * tables.uses[i, k, AMOUNT]


@compiled_inline
def stay(tables: Tables, state: State, b: Any, i: Any, z: Any, u: float) -> Any:
    """The duration that the uniform number `u` picks. Starts to load what `hand_over` needs."""
    curve = index(tables.duration[type_row(tables, state, b, z), i])
    duration = stretched(tables, b, z, duration_at(tables.curves, curve, 1 - u))
    prefetch(state.units[b, index(max(state.free[b, i], 0))])
    prefetch(state.returns[_slot(tables, state, state.period[b] + duration), b:])
    return duration


@compiled_inline
def stretched(tables: Tables, b: Any, z: Any, entry: Any) -> Any:
    """The duration of an entry of the forecast's curves, times the type's hidden factor."""
    if len(tables.factors) and entry < NEVER:
        duration = age_at(np.int64(entry), tables.curves.exact) * tables.factors[b, z, STRETCH]
        return np.int32(min(max(duration + 0.5, 1.0), NEVER))
    return np.int32(entry)


@compiled_inline
def _slot(tables: Tables, state: State, due: Any) -> Any:
    """Units that outlast the horizon go in the last list, which is never read."""
    lists = len(state.returns) - 1
    return index(due & (lists - 1) if due <= tables.horizon else lists)


@compiled_inline
def hand_over(
    tables: Tables,
    state: State,
    b: Any,
    i: Any,
    z: Any,
    duration: Any,
    honoured: Any,
    rewards: Floats,
    info: Ints,
) -> None:
    """Rent a unit and take the fee, or count the sale as lost."""
    if honoured and available(tables, state, b, i):
        rent(tables, state, b, i, z, state.period[b], duration)
        rewards[b] += tables.fees[type_row(tables, state, b, z), i]
    else:
        info[LOST, b] += 1


@compiled_inline
def rent(tables: Tables, state: State, b: Any, i: Any, z: Any, start: Any, duration: Any) -> None:
    unit = index(state.free[b, i])
    state.free[b, i] = state.units[b, unit, NEXT]
    add_uses(tables, state.stock[b], i, np.int32(-1))
    state.units[b, unit, TYPE] = z
    state.units[b, unit, START] = start
    expect_back(tables, state, b, unit, start + duration)
    if state.counts.shape[1]:
        state.counts[b, z, RENTALS] += 1
        state.counts[b, z, OFFSET] -= start
    if b < len(state.journal) and state.journal[b, 0, DUE] + 1 < state.journal.shape[1]:
        state.journal[b, 0, DUE] += 1
        entry = state.journal[b, state.journal[b, 0, DUE]]
        entry[DUE], entry[NEXT], entry[TYPE], entry[START] = start + duration, i, z, start


@compiled_inline
def expect_back(tables: Tables, state: State, b: Any, unit: Any, due: Any) -> None:
    state.units[b, unit, DUE] = due
    slot = _slot(tables, state, due)
    state.units[b, unit, NEXT] = state.returns[slot, b]
    state.returns[slot, b] = unit


@compiled_inline
def release(state: State, b: Any, i: Any, unit: Any) -> None:
    state.units[b, unit, TYPE] = -1
    state.units[b, unit, NEXT] = state.free[b, i]
    state.free[b, i] = unit


@compiled_inline
def take_back(tables: Tables, state: State, moved: Ints, copies: Ints, units: Ints) -> None:
    """Shelve what is due in the copies that have moved on. `copies` and `units` are scratch.

    There are more lists than units, so this takes constant time a copy on average.
    """
    wrap, left = len(state.returns) - 2, 0
    for b in range(len(moved)):
        if moved[b]:
            slot = index(state.period[b] & wrap)
            first, state.returns[slot, b] = state.returns[slot, b], -1
            copies[left], units[left] = b, first
            left += first >= 0
            prefetch(state.units[b, index(max(first, 0))])
    while left:
        count, left = left, 0
        for k in range(count):
            b, unit = index(copies[k]), index(units[k])
            following = _shelve_if_due(tables, state, b, unit)
            copies[left], units[left] = b, following
            left += following >= 0
            prefetch(state.units[b, index(max(following, 0))])


@compiled_inline
def take_back_one(tables: Tables, state: State, b: Any) -> None:
    """`take_back` for one copy, in a period that most likely has no returns."""
    slot = _slot(tables, state, state.period[b])
    unit = state.returns[slot, b]
    if unit >= 0:
        state.returns[slot, b] = -1
        while unit >= 0:
            unit = _shelve_if_due(tables, state, b, index(unit))


@compiled_inline
def _shelve_if_due(tables: Tables, state: State, b: Any, unit: Any) -> Any:
    """A unit that is due in a later turn of the ring goes back on it. Returns the next unit."""
    following = state.units[b, unit, NEXT]
    if state.units[b, unit, DUE] == state.period[b]:
        i = index(tables.unit_product[unit])
        add_uses(tables, state.stock[b], i, np.int32(1))
        if state.counts.shape[1]:
            state.counts[b, state.units[b, unit, TYPE], RETURNS] += 1
            state.counts[b, state.units[b, unit, TYPE], OFFSET] += state.period[b]
        release(state, b, i, unit)
    else:
        slot = index(state.period[b] & (len(state.returns) - 2))
        state.units[b, unit, NEXT] = state.returns[slot, b]
        state.returns[slot, b] = unit
    return following
