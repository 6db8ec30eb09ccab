"""Kernels that start episodes, or give running ones a new future."""

import numpy as np

from rental_env.engine.availability import is_available
from rental_env.engine.draws import DURATION, HELD, OPEN_RENTALS, chance
from rental_env.engine.state import Bookings, Reservations, State
from rental_env.engine.tables import STRETCH, Tables
from rental_env.engine.transition import bookings as ahead
from rental_env.engine.transition import replays
from rental_env.engine.transition import reservations as dated
from rental_env.engine.transition.rentals import expect_back, release, rent, stretched
from rental_env.engine.transition.steps import begin_period
from rental_env.problem import Holdings, duration_at, entry_at, survival
from rental_env.support import (
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    draw,
    index,
    uniform,
    when_it_pays,
)


@when_it_pays
@compiled
def reset(
    tables: Tables,
    state: State,
    bookings: Bookings | None,
    reservations: Reservations | None,
    work: Ints,
    draws: Floats,
    chosen: Bools,
) -> None:
    """Start a new episode, from its key, in each chosen copy."""
    unfinished = False  # a finished episode leaves the lists empty
    for b in range(len(chosen)):
        unfinished |= chosen[b] & (state.period[b] < tables.horizon)
        work[0, b] = chosen[b]
    for own in range(len(state.returns) if unfinished else 0):
        for b in range(len(chosen)):
            state.returns[own, b] = -1 if chosen[b] else state.returns[own, b]
    if bookings is not None:
        ahead.clear(bookings, chosen, unfinished)
    if reservations is not None:
        dated.clear(tables.terms, reservations, chosen)
    for b in range(len(chosen)):
        if chosen[b]:
            state.period[b] = 0
            replays.restart(state.replay, tables.rows, state, index(b))
            for i in range(len(tables.uses)):
                state.free[b, i] = -1
            for slot in range(len(tables.slot_pool) - 1, -1, -1):
                pool = index(tables.slot_pool[slot])
                release(state.rentals, state.free, index(b), pool, index(slot))
            for r in range(len(tables.first_stock)):
                state.stock[b, r] = tables.first_stock[r]
    _take_up(tables.held, tables, state, reservations, chosen)
    begin_period(tables, state, bookings, reservations, work, draws)


@compiled_inner
def _take_up(
    held: Holdings | None,
    tables: Tables,
    state: State,
    reservations: Reservations | None,
    chosen: Bools,
) -> None:
    """The instance's `start`. What is hidden of it is drawn from each copy's key."""
    if held is None:
        return
    for b in range(len(chosen)):
        if chosen[b]:
            if reservations is None:
                _rent_held(held, tables, state, index(b))
            else:
                dated.enter_held(held, tables, state, reservations, index(b))


@compiled_inline
def _rent_held(held: Holdings, tables: Tables, state: State, b: int) -> None:
    stream = draw(state.key[b], HELD)
    for k in range(len(held.type)):
        i = held.product[k]
        z = held.type[k]
        duration = _outlasting(tables, state, b, i, z, held.start[k], uniform(stream, k))
        rent(tables, state, b, i, z, held.start[k], duration)


@compiled
def restore(
    tables: Tables, state: State, period: Ints, customer: Ints, starts: Ints, types: Ints
) -> None:
    """Move freshly reset copies to observed situations, and draw what the observer cannot see."""
    for b in range(len(period)):
        state.period[b], state.customer[b] = period[b], customer[b]
        for slot in range(len(tables.slot_pool) if period[b] < tables.horizon else 0):
            i = tables.slot_pool[slot]
            z = types[b, slot]
            start = starts[b, slot]
            if z >= 0 and is_available(tables.uses, tables.shared, state.stock[b], i):
                u = chance(state.key[b], start, DURATION)
                rent(tables, state, b, i, z, start, _outlasting(tables, state, b, i, z, start, u))


@when_it_pays
@compiled
def resample_returns(tables: Tables, state: State) -> None:
    """Draw the due date of each open rental again, from its copy's key and given its age."""
    for b in range(len(state.period)):
        if state.period[b] == tables.horizon:
            continue
        for own in range(len(state.returns)):
            state.returns[own, b] = -1
        # Guests may check in together, so the draws go by slot, in a stream of their own.
        stream = draw(state.key[b], OPEN_RENTALS)
        for slot in range(len(tables.slot_pool)):
            rental = state.rentals[b, slot]
            if rental["type"] >= 0:
                i = rental["product"]
                start = rental["start"]
                u = uniform(stream, slot)
                due = start + _outlasting(tables, state, b, i, rental["type"], start, u)
                expect_back(state.rentals, state.returns, tables.horizon, b, slot, due)


@compiled_inline
def _outlasting(tables: Tables, state: State, b: int, i: int, z: int, start: int, u: float) -> int:
    """The duration that the uniform number `u` picks, given that it exceeds the rental's age."""
    curves = tables.curves
    curve = tables.duration[state.instance[b] * tables.types + z, i]
    age = reached = int(state.period[b] - start)
    if len(tables.factors):  # the age on the forecast's scale
        unstretched = min(np.ceil((age + 0.5) / tables.factors[b, z, STRETCH]) - 1, 2.0**62)
        reached = entry_at(int(unstretched) * (age > 0), curves.exact)
    surviving = survival(curves, curve, reached)
    if surviving == 0:  # this truth would have had it back by now
        return age + 1
    entry = duration_at(curves, curve, (1 - u) * surviving)
    return max(stretched(tables.factors, curves.exact, b, z, entry), age + 1)
