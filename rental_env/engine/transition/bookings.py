"""Kernels for advance booking: the queue of guests for each check-in period."""

from rental_env.engine.availability import add_uses
from rental_env.engine.draws import DURATION, LEAD, chance
from rental_env.engine.info import CHOSEN
from rental_env.engine.state import WINDOWS, Bookings, State
from rental_env.engine.tables import Tables
from rental_env.engine.transition.arrivals import draw_all
from rental_env.engine.transition.rentals import hand_over, stay
from rental_env.problem import duration_at
from rental_env.support import Bools, Floats, Ints, compiled_inline, compiled_inner, index, prefetch


@compiled_inner
def clear(bookings: Bookings, chosen: Bools, lists_too: bool) -> None:
    for place in range(len(bookings.queues) if lists_too else 0):
        for b in range(len(chosen)):
            if chosen[b]:
                bookings.entries[place, b]["type"] = bookings.queues[place, b]["head"] = -1
    for b in range(len(chosen)):
        if chosen[b]:
            bookings.desk[b] = -1
            for w in range(WINDOWS):
                for r in range(bookings.booked.shape[2]):
                    bookings.booked[b, w, r] = 0


@compiled_inline
def show_guests_nothing(bookings: Bookings, shown: Bools) -> None:
    """A guest at the desk chose long ago."""
    for b in range(len(shown) if bookings.agent_checks_in else 0):
        for i in range(shown.shape[1]):
            shown[b, i] &= bookings.desk[b] < 0


@compiled_inner
def draw_leads(
    tables: Tables, state: State, bookings: Bookings, moved: Ints, draws: Floats
) -> None:
    """A request whose check-in would fall after the horizon does not arrive."""
    draw_all(state.key, state.period, LEAD, draws)
    for b in range(len(draws)):
        if moved[b]:
            z = state.customer[b]
            curve = index(tables.first_lead + state.instance[b] * tables.types + max(z, 0))
            lead = duration_at(tables.curves, curve, 1 - draws[b]) - 1
            comes = (z >= 0) & (state.period[b] + lead < tables.horizon)
            state.customer[b], bookings.lead[b] = z if comes else -1, lead * comes


@compiled_inner
def book_and_check_in(
    tables: Tables,
    state: State,
    bookings: Bookings,
    actions: Bools,
    work: Ints,
    rewards: Floats,
    info: Ints,
) -> None:
    """Queue the new bookings, then serve this period's guests in booking order.

    If the agent decides, stop at the next guest instead and leave them at the desk.
    """
    copies, durations, count, now = work[0], work[1], 0, state.period
    for b in range(len(rewards)):
        copies[count] = b
        count += info[CHOSEN, b] >= 0
        prefetch(bookings.queues[_place(bookings, now[b] + bookings.lead[b]), b:])
    for k in range(count):
        b = index(copies[k])
        _book(tables, state, bookings, b, index(info[CHOSEN, b]))
    if bookings.agent_checks_in:
        for copy in range(len(rewards)):
            b = index(copy)
            if bookings.desk[b] >= 0:
                durations[0] = _next_stay(tables, state, bookings, b)
                honoured = actions[b, bookings.desk[b]]
                _check_in(tables, state, bookings, b, durations[0], honoured, rewards, info)
            _call_next_guest(state, bookings, b)
        return
    left = 0
    for copy in range(len(rewards)):
        b = index(copy)
        copies[left], first = b, _first_due(bookings, b, now[b])
        left += first >= 0
        prefetch(bookings.entries[index(max(first, 0)), b:])
    while left:
        count, left = left, 0
        for k in range(count):
            durations[k] = _next_stay(tables, state, bookings, index(copies[k]))
        for k in range(count):
            b = index(copies[k])
            _check_in(tables, state, bookings, b, durations[k], True, rewards, info)
            copies[left] = b
            left += has_guests(bookings, b, now[b])


@compiled_inline
def serve_guests(
    tables: Tables, state: State, bookings: Bookings, b: int, rewards: Floats, info: Ints
) -> None:
    """`book_and_check_in` for one copy, in which nobody waits."""
    if bookings.agent_checks_in:
        _call_next_guest(state, bookings, b)
        return
    while has_guests(bookings, b, state.period[b]):
        duration = _next_stay(tables, state, bookings, b)
        _check_in(tables, state, bookings, b, duration, True, rewards, info)


@compiled_inline
def _call_next_guest(state: State, bookings: Bookings, b: int) -> None:
    if has_guests(bookings, b, state.period[b]):
        guest = bookings.entries[_first_due(bookings, b, state.period[b]), b]
        state.customer[b], bookings.desk[b] = guest["type"], guest["product"]
        bookings.lead[b] = 0


@compiled_inline
def _place(bookings: Bookings, period: int) -> int:
    """Of a period, in the rings of entries and of queues."""
    return index(period & (len(bookings.queues) - 1))


@compiled_inline
def _first_due(bookings: Bookings, b: int, period: int) -> int:
    """The place of the first booking that checks in then, or -1."""
    return bookings.queues[_place(bookings, period), b]["head"]


@compiled_inline
def has_guests(bookings: Bookings, b: int, period: int) -> bool:
    return _first_due(bookings, b, period) >= 0


@compiled_inline
def is_eventful(bookings: Bookings, b: int, period: int) -> bool:
    """Whether a guest is due, or a booking enters a window. The last window holds them all."""
    found = has_guests(bookings, b, period)
    for w in range(WINDOWS - 1):
        found |= has_guests(bookings, b, period + bookings.windows[w])
    return found


@compiled_inline
def _book(tables: Tables, state: State, bookings: Bookings, b: int, i: int) -> None:
    place, lead = _place(bookings, state.period[b]), bookings.lead[b]
    entry = bookings.entries[place, b]
    entry["check_in"], entry["next"] = state.period[b] + lead, -1
    entry["type"], entry["product"] = state.customer[b], i
    queue = bookings.queues[_place(bookings, entry["check_in"]), b]
    if queue["head"] < 0:
        queue["head"] = place
    else:
        bookings.entries[queue["tail"], b]["next"] = place
    queue["tail"] = place
    for w in range(WINDOWS):
        within = int(lead <= bookings.windows[w])
        add_uses(tables.uses, tables.shared, bookings.booked[b, w], i, within)


@compiled_inline
def _next_stay(tables: Tables, state: State, bookings: Bookings, b: int) -> int:
    """The next guest's duration, which was drawn in the period of the request."""
    t = state.period[b]
    place = _first_due(bookings, b, t)
    guest = bookings.entries[index(place), b]
    requested = t - _place(bookings, t - place)
    u = chance(state.key[b], requested, DURATION)
    return stay(tables, state, b, index(guest["product"]), guest["type"], u)


@compiled_inline
def _check_in(
    tables: Tables,
    state: State,
    bookings: Bookings,
    b: int,
    duration: int,
    honoured: bool,
    rewards: Floats,
    info: Ints,
) -> None:
    queue = bookings.queues[_place(bookings, state.period[b]), b]
    guest = bookings.entries[index(queue["head"]), b]
    i, z = index(guest["product"]), guest["type"]
    queue["head"], guest["type"], bookings.desk[b] = guest["next"], -1, -1
    for w in range(WINDOWS):
        add_uses(tables.uses, tables.shared, bookings.booked[b, w], i, -1)
    hand_over(tables, state, b, i, z, duration, honoured, rewards, info)


@compiled_inner
def move_windows(
    tables: Tables, state: State, bookings: Bookings, moved: Ints, copies: Ints, places: Ints
) -> None:
    """Count the bookings that have just come within each window."""
    for w in range(WINDOWS - 1):
        left = 0
        for copy in range(len(moved)):
            b = index(copy)
            first = _first_due(bookings, b, state.period[b] + bookings.windows[w])
            copies[left], places[left] = b, first
            left += moved[b] & (first >= 0)
            prefetch(bookings.entries[index(max(first, 0)), b:])
        while left:
            count, left = left, 0
            for k in range(count):
                b = index(copies[k])
                entry = bookings.entries[index(places[k]), b]
                i = index(entry["product"])
                add_uses(tables.uses, tables.shared, bookings.booked[b, w], i, 1)
                copies[left], places[left] = b, entry["next"]
                left += entry["next"] >= 0
