"""One period, from the offer to the next customer.

Each stage runs over all copies before the next begins, and gathers the copies that have work to
do in a list rather than branch on each: mispredicted branches would double the time of a step.

`work` is scratch of shape (3, copies), whose first row marks the copies that move on. `draws` and
`chances` are scratch too.
"""

from rental_env.engine.draws import CHOICE, DURATION
from rental_env.engine.info import CHOSEN
from rental_env.engine.state import Bookings, Reservations, State
from rental_env.engine.tables import Choices, Tables
from rental_env.engine.transition import bookings as ahead
from rental_env.engine.transition import replays
from rental_env.engine.transition import reservations as dated
from rental_env.engine.transition.arrivals import draw_all, next_customers
from rental_env.engine.transition.rentals import hand_over, stay, take_back
from rental_env.engine.transition.trimming import drop_unavailable, keep_feasible
from rental_env.problem import choose
from rental_env.support import Bools, Floats, Ints, compiled, compiled_inline, compiled_inner, index


@compiled
def step(
    tables: Tables,
    state: State,
    bookings: Bookings | None,
    reservations: Reservations | None,
    work: Ints,
    draws: Floats,
    choices: Choices,
    actions: Bools,
    shown: Bools,
    chances: Floats,
    rewards: Floats,
    terminated: Bools,
    info: Ints,
) -> int:
    """Advance every unfinished copy, and count those that finish."""
    copies, moved = len(rewards), work[0]
    for row in range(len(info)):
        for b in range(copies):
            rewards[b] = info[row, b] = 0

    # The offer
    drop_unavailable(tables, state, actions, shown, info)
    if bookings is not None:
        ahead.show_guests_nothing(bookings, shown)
    keep_feasible(choices.by_fee, choices.models, tables, state, work[1], shown, info)

    # The choice
    draw_all(state.key, state.period, CHOICE, draws)
    replays.draw_substitutes(state.replay, tables.rows, state, draws)
    for b in range(copies):
        z = state.customer[b]
        owner = b if choices.by_copy else state.instance[b]
        row = index(owner * tables.types + z)
        info[CHOSEN, b] = choose(choices.models, row, shown[b], draws[b], chances) if z >= 0 else -1
    replays.take_own_products(state.replay, tables.rows, shown, info)

    # The sale
    if reservations is not None:
        dated.book_and_close(tables, state, reservations, work[1], rewards, info)
    elif bookings is None:
        _sell(tables, state, actions, work, draws, rewards, info)
    else:
        ahead.book_and_check_in(tables, state, bookings, actions, work, rewards, info)

    # The clock
    finished = 0
    for b in range(copies):
        moved[b] = state.period[b] < tables.horizon
        if bookings is not None:
            moved[b] &= bookings.desk[b] < 0
        state.period[b] += moved[b] * (not replays.comes_in(state.replay, b, state.period[b]))
        terminated[b] = moved[b] & (state.period[b] == tables.horizon)
        finished += terminated[b]
    begin_period(tables, state, bookings, reservations, work, draws)
    return finished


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
    draw_all(state.key, state.period, DURATION, draws)
    for k in range(count):
        b = index(buyers[k])
        durations[k] = stay(tables, state, b, index(info[CHOSEN, b]), state.customer[b], draws[b])
    # The last bits are those honoured under cancellation, and else the offer itself.
    honoured_at = index(actions.shape[1] - len(tables.uses))
    for k in range(count):
        b = index(buyers[k])
        i, z = index(info[CHOSEN, b]), state.customer[b]
        hand_over(tables, state, b, i, z, durations[k], actions[b, honoured_at + i], rewards, info)


@compiled_inner
def begin_period(
    tables: Tables,
    state: State,
    bookings: Bookings | None,
    reservations: Reservations | None,
    work: Ints,
    draws: Floats,
) -> None:
    """For the copies that have moved on."""
    if not replays.all_are_on(state.replay):
        next_customers(tables, state, work[0], draws)
    replays.next_customers(state.replay, tables.rows, state, work[0], work[1])
    if bookings is not None:
        ahead.draw_leads(tables, state, bookings, work[0], draws)
        ahead.move_windows(tables, state, bookings, work[0], work[1], work[2])
    if reservations is None:
        take_back(tables, state, work[0], work[1], work[2])
    else:
        dated.draw_requests(tables, state, reservations, work[0], work[1])
