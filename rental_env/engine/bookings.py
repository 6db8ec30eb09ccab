"""Kernels for advance booking: the queue of guests for each check-in period."""

from typing import Any

import numpy as np

from rental_env.engine.rentals import CHOSEN, DURATION, add_uses, chance, hand_over, stay, type_row
from rental_env.engine.state import DUE, HEAD, NEXT, PRODUCT, TAIL, TYPE, WINDOWS, State
from rental_env.engine.tables import Tables
from rental_env.problem import duration_at
from rental_env.support import (
    Array,
    Bools,
    Floats,
    Ints,
    compiled_inline,
    compiled_inner,
    index,
    prefetch,
)


@compiled_inner
def draw_leads(tables: Tables, state: State, moved: Array, draws: Floats) -> None:
    """A request whose check-in would fall after the horizon does not arrive."""
    for b in range(len(draws)):
        if moved[b]:
            z = state.customer[b]
            curve = index(tables.lead[type_row(tables, state, b, max(z, 0))])
            lead = duration_at(tables.curves, curve, 1 - draws[b]) - 1
            comes = (z >= 0) & (state.period[b] + lead < tables.horizon)
            state.customer[b], state.lead[b] = z if comes else -1, lead * comes


@compiled_inner
def book_and_check_in(
    tables: Tables, state: State, actions: Bools, work: Ints, rewards: Floats, info: Ints
) -> None:
    """Queue the new bookings, then serve this period's guests in booking order.

    If the agent decides, stop at the next guest instead and leave them at the desk.
    """
    copies, durations, count = work[0], work[1], 0
    for b in range(len(rewards)):
        copies[count] = b
        count += info[CHOSEN, b] >= 0
        prefetch(state.queues[_slot(state, state.period[b] + state.lead[b]), b])
    for k in range(count):
        b = index(copies[k])
        _book(tables, state, b, index(info[CHOSEN, b]))
    if tables.agent_checks_in:
        for b in range(len(rewards)):
            if state.desk[b] >= 0:
                duration, honoured = _next_stay(tables, state, index(b)), actions[b, state.desk[b]]
                _check_in(tables, state, index(b), duration, honoured, rewards, info)
            entry = _next_guest(state, index(b))
            if entry >= 0:
                state.desk[b] = state.bookings[entry, b, PRODUCT]
                state.customer[b], state.lead[b] = state.bookings[entry, b, TYPE], 0
        return
    left = 0
    for b in range(len(rewards)):
        copies[left], entry = b, _next_guest(state, index(b))
        left += entry >= 0
        prefetch(state.bookings[index(max(entry, 0)), b])
    while left:
        count, left = left, 0
        for k in range(count):
            durations[k] = _next_stay(tables, state, index(copies[k]))
        for k in range(count):
            b = index(copies[k])
            _check_in(tables, state, b, durations[k], np.bool_(True), rewards, info)
            copies[left] = b
            left += _next_guest(state, b) >= 0


@compiled_inline
def _slot(state: State, period: Any) -> Any:
    return index(period & (len(state.queues) - 1))


@compiled_inline
def _book(tables: Tables, state: State, b: Any, i: Any) -> None:
    due = state.period[b] + state.lead[b]
    entry, queue = _slot(state, state.period[b]), _slot(state, due)
    state.bookings[entry, b, DUE] = due
    state.bookings[entry, b, NEXT] = -1
    state.bookings[entry, b, TYPE] = state.customer[b]
    state.bookings[entry, b, PRODUCT] = i
    if state.queues[queue, b, HEAD] < 0:
        state.queues[queue, b, HEAD] = entry
    else:
        state.bookings[state.queues[queue, b, TAIL], b, NEXT] = entry
    state.queues[queue, b, TAIL] = entry
    for w in range(WINDOWS):
        add_uses(tables, state.booked[b, w], i, np.int32(state.lead[b] <= tables.lead_windows[w]))


@compiled_inline
def _next_guest(state: State, b: Any) -> Any:
    """The first booking that is due now, or -1."""
    return state.queues[_slot(state, state.period[b]), b, HEAD]


@compiled_inline
def has_guests(state: State, b: Any, ahead: Any) -> Any:
    """Whether any booking is due so many periods from now."""
    return state.queues[_slot(state, state.period[b] + ahead), b, HEAD] >= 0


@compiled_inline
def _next_stay(tables: Tables, state: State, b: Any) -> Any:
    """The next guest's duration, which was drawn in the period of the request."""
    t, entry = state.period[b], index(_next_guest(state, b))
    i, z = index(state.bookings[entry, b, PRODUCT]), state.bookings[entry, b, TYPE]
    requested = t - _slot(state, t - entry)
    return stay(tables, state, b, i, z, chance(state.key[b], requested, np.int64(DURATION)))


@compiled_inline
def _check_in(
    tables: Tables, state: State, b: Any, duration: Any, honoured: Any, rewards: Floats, info: Ints
) -> None:
    entry = index(_next_guest(state, b))
    i, z = index(state.bookings[entry, b, PRODUCT]), state.bookings[entry, b, TYPE]
    state.queues[_slot(state, state.period[b]), b, HEAD] = state.bookings[entry, b, NEXT]
    state.bookings[entry, b, TYPE] = state.desk[b] = -1
    for w in range(WINDOWS):
        add_uses(tables, state.booked[b, w], i, np.int32(-1))
    hand_over(tables, state, b, i, z, duration, honoured, rewards, info)


@compiled_inner
def move_windows(tables: Tables, state: State, moved: Ints, copies: Ints, entries: Ints) -> None:
    """Count the bookings that have just come within each window. The last one holds them all."""
    for w in range(WINDOWS - 1):
        left = 0
        for b in range(len(moved)):
            entry = state.queues[_slot(state, state.period[b] + tables.lead_windows[w]), b, HEAD]
            copies[left], entries[left] = b, entry
            left += moved[b] & (entry >= 0)
            prefetch(state.bookings[index(max(entry, 0)), b])
        while left:
            count, left = left, 0
            for k in range(count):
                b, entry = index(copies[k]), entries[k]
                i = index(state.bookings[entry, b, PRODUCT])
                add_uses(tables, state.booked[b, w], i, np.int32(1))
                copies[left], entries[left] = b, state.bookings[entry, b, NEXT]
                left += state.bookings[entry, b, NEXT] >= 0
