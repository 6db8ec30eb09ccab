"""Kernels that pass over periods with nobody to serve. `work` and `draws` are as in `steps`."""

from rental_env.engine.draws import ARRIVAL, chance
from rental_env.engine.state import Bookings, Reservations, State
from rental_env.engine.tables import Tables
from rental_env.engine.transition import bookings as ahead
from rental_env.engine.transition import replays
from rental_env.engine.transition import reservations as dated
from rental_env.engine.transition.arrivals import anybody
from rental_env.engine.transition.rentals import take_back_one
from rental_env.engine.transition.steps import begin_period
from rental_env.support import Bools, Floats, Ints, compiled, compiled_inline, index


@compiled
def skip_idle(
    tables: Tables,
    state: State,
    bookings: Bookings | None,
    reservations: Reservations | None,
    work: Ints,
    draws: Floats,
) -> None:
    """Move each copy that has nobody to serve on to a period that may have, or to the last.

    The result is that of steps with empty offers. A day's last period may have a reward, and so is
    never passed over.
    """
    moved, last = work[0], tables.horizon - 1
    for copy in range(len(draws)):
        b = index(copy)
        if reservations is not None:
            last = min(dated.last_period(tables.terms, reservations, b), tables.horizon - 1)
        moved[b] = state.customer[b] < 0 and state.period[b] < last
        if bookings is not None:
            moved[b] &= not ahead.has_guests(bookings, b, state.period[b])
        while moved[b]:
            state.period[b] += 1
            t = state.period[b]
            if t == last or _somebody_comes(tables, state, b, t):
                break
            if bookings is not None and ahead.is_eventful(bookings, b, t):
                break
            take_back_one(tables, state, b)
    begin_period(tables, state, bookings, reservations, work, draws)


@compiled_inline
def _somebody_comes(tables: Tables, state: State, b: int, t: int) -> bool:
    if replays.is_on(state.replay, b):
        return replays.comes_in(state.replay, b, t)
    summed = tables.arrival[index(state.instance[b] * tables.horizon + t)]
    return chance(state.key[b], t, ARRIVAL) < anybody(summed, tables.factors, b)


@compiled
def play_idle(
    tables: Tables,
    state: State,
    bookings: Bookings | None,
    reservations: Reservations | None,
    work: Ints,
    draws: Floats,
    until: int,
    rewards: Floats,
    terminated: Bools,
    info: Ints,
) -> int:
    """Play one period of each copy that has nobody to serve, unless it has reached `until`.

    It adds to the results of a step, and returns how many copies played.
    """
    moved, played = work[0], 0
    for copy in range(len(draws)):
        b = index(copy)
        moved[b] = state.customer[b] < 0 and state.period[b] < until
        if moved[b]:
            played += 1
            if reservations is not None:
                dated.close_if_over(tables, state, reservations, b, rewards, info)
            if bookings is not None:
                ahead.serve_guests(tables, state, bookings, b, rewards, info)
                moved[b] = bookings.desk[b] < 0
            state.period[b] += moved[b]
            terminated[b] = state.period[b] == tables.horizon
    begin_period(tables, state, bookings, reservations, work, draws)
    return played
