"""The one transition, compiled and batched. docs/environment.md states it in words.

Each stage runs over all copies before the next begins, and gathers the copies that have work to
do in a list rather than branch on each: mispredicted branches would double the time of a step.
Nothing here checks its input. `Simulator` does.
"""

from typing import Any

import numpy as np

from rental_env.engine.bookings import book_and_check_in, draw_leads, has_guests, move_windows
from rental_env.engine.rentals import (
    ARRIVAL,
    CHOICE,
    CHOSEN,
    DURATION,
    INFEASIBLE,
    LEAD,
    LOST,
    UNAVAILABLE,
    available,
    chance,
    expect_back,
    hand_over,
    release,
    rent,
    stay,
    stretched,
    take_back,
    take_back_one,
    type_row,
)
from rental_env.engine.state import HEAD, START, TYPE, WINDOWS, State
from rental_env.engine.tables import RATE, STRETCH, Tables
from rental_env.engine.trimming import trim_offers
from rental_env.problem import choose, duration_at, entry_at, survival
from rental_env.support import (
    Array,
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    draw,
    index,
    uniform,
)

# A key's draws from position 0 on belong to the periods. These name further keys, as one in
# `truth` does.
_SUCCESSOR, _OPEN_RENTALS = -2, -3


@compiled
def step(
    tables: Tables,
    state: State,
    actions: Bools,
    shown: Bools,
    chances: Floats,
    work: Ints,
    draws: Floats,
    rewards: Floats,
    terminated: Bools,
    info: Ints,
) -> int:
    """Advance every unfinished copy, and count those that finish.

    `chances`, `work` and `draws` are scratch.
    """
    for b in range(len(rewards)):
        rewards[b] = info[UNAVAILABLE, b] = info[INFEASIBLE, b] = info[LOST, b] = 0
    trim_offers(tables, state, actions, shown, info)
    _choose(tables, state, shown, chances, draws, info)
    if tables.booking:
        book_and_check_in(tables, state, actions, work, rewards, info)
    else:
        _sell(tables, state, actions, work, draws, rewards, info)
    moved, finished = work[0], 0
    for b in range(len(rewards)):
        moved[b] = (state.period[b] < tables.horizon) & (state.desk[b] < 0)
        state.period[b] += moved[b]
        terminated[b] = moved[b] & (state.period[b] == tables.horizon)
        finished += terminated[b]
    _begin_period(tables, state, work, draws)
    return finished


@compiled
def skip_idle(tables: Tables, state: State, work: Ints, draws: Floats) -> None:
    """Move each copy that has nobody to serve on to a period that may have, or to the last.

    The result is that of steps with empty offers.
    """
    moved, last = work[0], tables.horizon - 1
    for b in range(len(draws)):
        moved[b] = state.customer[b] < 0 and state.period[b] < last
        if moved[b] and tables.booking:
            moved[b] = not has_guests(state, index(b), np.int64(0))
        while moved[b]:
            state.period[b] += 1
            if state.period[b] == last or _eventful(tables, state, index(b)):
                break
            take_back_one(tables, state, index(b))
    _begin_period(tables, state, work, draws)


@compiled_inline
def _eventful(tables: Tables, state: State, b: Any) -> Any:
    """Whether a customer comes, a guest is due, or a booking enters a window."""
    t = state.period[b]
    anybody = _true_total(tables, b, index(state.instance[b] * tables.horizon + t))
    found = chance(state.key[b], t, np.int64(ARRIVAL)) < anybody
    for w in range(WINDOWS if tables.booking else 0):
        found |= has_guests(state, b, tables.lead_windows[w - 1] if w else np.int64(0))
    return found


@compiled_inner
def _begin_period(tables: Tables, state: State, work: Ints, draws: Floats) -> None:
    """For the copies that `work[0]` marks as moved on."""
    _next_customers(tables, state, work[0], draws)
    if tables.booking:
        move_windows(tables, state, work[0], work[1], work[2])
    take_back(tables, state, work[0], work[1], work[2])


@compiled_inline
def _draw_all(state: State, purpose: Any, draws: Floats) -> None:
    for b in range(len(draws)):
        draws[b] = chance(state.key[b], state.period[b], purpose)


@compiled_inline
def _choose(
    tables: Tables, state: State, shown: Bools, chances: Floats, draws: Floats, info: Ints
) -> None:
    _draw_all(state, np.int64(CHOICE), draws)
    for b in range(len(shown)):
        i = -1
        if state.customer[b] >= 0:
            owner = b if tables.own_tastes else state.instance[b]
            row = index(owner * tables.types + state.customer[b])
            i = choose(tables.choice, row, shown[b], draws[b], chances)
        info[CHOSEN, b] = i


@compiled_inline
def _sell(
    tables: Tables,
    state: State,
    actions: Bools,
    work: Ints,
    draws: Floats,
    rewards: Floats,
    info: Ints,
) -> None:
    buyers, durations, count = work[0], work[1], 0
    for b in range(len(rewards)):
        buyers[count] = b
        count += info[CHOSEN, b] >= 0
    _draw_all(state, np.int64(DURATION), draws)
    for k in range(count):
        b = index(buyers[k])
        durations[k] = stay(tables, state, b, index(info[CHOSEN, b]), state.customer[b], draws[b])
    # The last bits are those honoured under cancellation, and else the offer itself.
    honoured_at = index(actions.shape[1] - len(tables.uses))
    for k in range(count):
        b = index(buyers[k])
        i, z = index(info[CHOSEN, b]), state.customer[b]
        hand_over(tables, state, b, i, z, durations[k], actions[b, honoured_at + i], rewards, info)


@compiled_inline
def _next_customers(tables: Tables, state: State, moved: Array, draws: Floats) -> None:
    _draw_all(state, np.int64(ARRIVAL), draws)
    for b in range(len(draws)):
        if moved[b]:
            t, z = state.period[b], tables.types
            if t < tables.horizon:
                z = _who_comes(tables, b, index(state.instance[b] * tables.horizon + t), draws[b])
            state.customer[b] = z if z < tables.types else -1
    if tables.booking:
        _draw_all(state, np.int64(LEAD), draws)
        draw_leads(tables, state, moved, draws)


@compiled_inline
def _who_comes(tables: Tables, b: Any, row: Any, u: float) -> Any:
    """The type that the uniform number `u` picks, or the number of types for nobody."""
    passed = 0
    if not len(tables.factors):
        for z in range(tables.types):
            passed += tables.arrival[row, z] <= u
        return passed
    u, reached = u * max(_true_total(tables, b, row), 1.0), 0.0
    for z in range(tables.types):
        reached += _true_arrival(tables, b, row, z)
        passed += reached <= u
    return passed


@compiled_inline
def _true_arrival(tables: Tables, b: Any, row: Any, z: Any) -> Any:
    """Before any scaling back to a sum of 1."""
    own = tables.arrival[row, z] - (tables.arrival[row, z - 1] if z else 0.0)
    return own * tables.factors[b, z, RATE]


@compiled_inline
def _true_total(tables: Tables, b: Any, row: Any) -> Any:
    if not len(tables.factors):
        return tables.arrival[row, tables.types - 1]
    total = 0.0
    for z in range(tables.types):
        total += _true_arrival(tables, b, row, z)
    return total


@compiled
def next_keys(keys: Array, seeds: Array, seeded: Bools) -> None:
    """Replace each key by the one that its seed names, or else by its own successor."""
    for b in range(len(keys)):
        keys[b] = draw(seeds[b], 0) if seeded[b] else draw(keys[b], _SUCCESSOR)


@compiled
def reset(tables: Tables, state: State, chosen: Bools, draws: Floats) -> None:
    """Start a new episode, from its key, in each chosen copy."""
    unfinished = False  # a finished episode leaves the lists empty
    for b in range(len(chosen)):
        unfinished |= chosen[b] & (state.period[b] < tables.horizon)
    for slot in range(len(state.returns) if unfinished else 0):
        for b in range(len(chosen)):
            state.returns[slot, b] = -1 if chosen[b] else state.returns[slot, b]
    for slot in range(len(state.queues) if unfinished else 0):
        for b in range(len(chosen)):
            if chosen[b]:
                state.bookings[slot, b, TYPE] = state.queues[slot, b, HEAD] = -1
    for b in range(len(chosen)):
        if not chosen[b]:
            continue
        state.period[b], state.desk[b] = 0, -1
        for i in range(len(tables.uses)):
            state.free[b, i] = -1
            for unit in range(tables.first_unit[i + 1] - 1, tables.first_unit[i] - 1, -1):
                release(state, index(b), index(i), index(unit))
        for r in range(len(tables.capacity)):
            state.stock[b, r] = tables.capacity[r]
            for w in range(WINDOWS):
                state.booked[b, w, r] = 0
    _next_customers(tables, state, chosen, draws)


@compiled
def restore(
    tables: Tables, state: State, period: Ints, customer: Ints, starts: Ints, types: Ints
) -> None:
    """Move freshly reset copies to observed situations, and draw what the observer cannot see."""
    for b in range(len(period)):
        state.period[b], state.customer[b] = period[b], customer[b]
        for unit in range(len(tables.unit_product)):
            i, z, start = tables.unit_product[unit], types[b, unit], starts[b, unit]
            if z >= 0 and available(tables, state, b, i) and period[b] < tables.horizon:
                u = chance(state.key[b], start, DURATION)
                rent(tables, state, b, i, z, start, _outlasting(tables, state, b, i, z, start, u))


@compiled
def resample_returns(tables: Tables, state: State) -> None:
    """Draw the due date of each open rental again, from its copy's key and given its age."""
    for b in range(len(state.period)):
        if state.period[b] == tables.horizon:
            continue
        for slot in range(len(state.returns)):
            state.returns[slot, b] = -1
        # Guests may check in together, so the draws go by unit, in a stream of their own.
        stream = draw(state.key[b], _OPEN_RENTALS)
        for unit in range(len(tables.unit_product)):
            i, z = tables.unit_product[unit], state.units[b, unit, TYPE]
            if z >= 0:
                start, u = state.units[b, unit, START], uniform(stream, unit)
                due = start + _outlasting(tables, state, b, i, z, start, u)
                expect_back(tables, state, b, unit, due)


@compiled_inline
def _outlasting(tables: Tables, state: State, b: Any, i: Any, z: Any, start: Any, u: float) -> Any:
    """The duration that the uniform number `u` picks, given that it exceeds the rental's age."""
    curve = tables.duration[type_row(tables, state, b, z), i]
    age = reached = state.period[b] - start
    if len(tables.factors):  # the age on the forecast's scale
        unstretched = min(np.ceil((age + 0.5) / tables.factors[b, z, STRETCH]) - 1, 2.0**62)
        reached = entry_at(int(unstretched) * (age > 0), tables.curves.exact)
    still_out = survival(tables.curves, curve, reached)
    if still_out == 0:  # this truth would have had it back by now
        return age + 1
    drawn = duration_at(tables.curves, curve, (1 - u) * still_out)
    return max(stretched(tables, b, z, drawn), age + 1)
