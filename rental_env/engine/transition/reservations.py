"""Kernels for a calendar: requests for dated stays, and each day's cancellations and check-ins.

Whether and when a booking cancels is drawn as it is made. It waits in the queue of that day, or
else of its check-in day, so a day's end visits only the bookings that it settles.
"""

import numpy as np

from rental_env.engine.availability import add_uses, has_room
from rental_env.engine.draws import CANCEL, DURATION, HELD, LEAD, OPEN_RENTALS, chance
from rental_env.engine.info import CANCELLED, CHOSEN, WALKED
from rental_env.engine.state import FROM_THE_START, Reservations, State
from rental_env.engine.tables import Tables, Terms
from rental_env.engine.transition import replays
from rental_env.engine.transition.rentals import write_journal
from rental_env.problem import Holdings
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
    when_it_pays,
)


@compiled_inner
def clear(terms: Terms, book: Reservations, chosen: Bools) -> None:
    for b in range(len(chosen)):
        if chosen[b]:
            for slot in range(book.used[b]):
                book.entries[b, slot]["type"] = -1
            book.day[b], book.used[b], book.free[b] = -terms.longest_lead, 0, -1
            _empty_queues(book, b)
            book.booked[b] = 0
            book.in_house[b] = 0
            book.total[b] = 0
            if len(book.expected):
                book.expected[b] = 0


@compiled_inner
def enter_held(held: Holdings, tables: Tables, state: State, book: Reservations, b: int) -> None:
    """Move a cleared copy to day 0. Its bookings' periods are below 0, and in their order."""
    book.day[b] = 0
    state.period[b] = tables.terms.longest_lead * tables.terms.periods_per_day
    stream = draw(state.key[b], HELD)
    for k in range(len(held.type)):
        slot = book.used[b]
        entry = book.entries[b, index(slot)]
        entry["type"] = held.type[k]
        entry["product"] = held.product[k]
        entry["period"] = k - len(held.type)
        entry["check_in"] = max(held.start[k], 0)
        entry["nights"] = held.end[k] - entry["check_in"]
        _count(tables, state, book, b, entry, 1)
        if held.start[k] >= 0:
            book.used[b] += 1
            notice = _notice(tables, state, book, b, entry, uniform(stream, k))
            _enqueue(tables.terms, book, b, slot, notice)
        else:
            _house(tables, state, book, b, entry)
            entry["type"] = -1


@compiled_inline
def _house(tables: Tables, state: State, book: Reservations, b: int, entry: np.void) -> None:
    day = book.day[b]
    _add_stay(tables, book.in_house[b], entry, 1)
    _expect(tables, book, b, entry, 1 - _believed(tables, state, b, entry, day))
    z = entry["type"] if entry["period"] >= 0 else FROM_THE_START
    write_journal(state, b, z, index(entry["product"]), day, day + entry["nights"], -1)


@compiled_inline
def _empty_queues(book: Reservations, b: int) -> None:
    for row in range(book.queues.shape[1]):
        book.queues[b, row]["head"] = -1


@compiled_inline
def last_period(terms: Terms, book: Reservations, b: int) -> int:
    """Of the copy's present day."""
    return (book.day[b] + terms.longest_lead + 1) * terms.periods_per_day - 1


@compiled_inner
def draw_requests(
    tables: Tables, state: State, book: Reservations, moved: Ints, askers: Ints
) -> None:
    """Each new customer's stay, and as their stock what is left on its fullest night."""
    terms, count = tables.terms, 0
    for b in range(len(moved)):
        if moved[b]:
            book.check_in[b], book.nights[b], askers[count] = -1, 0, b
            count += state.customer[b] >= 0
            for r in range(len(terms.limit)):
                state.stock[b, r], book.filled[b, r] = terms.limit[r], 0
    for k in range(count):
        b = index(askers[k])
        key, t, day = state.key[b], state.period[b], book.day[b]
        row = index(state.instance[b] * tables.types + state.customer[b])
        chances = terms.check_in[row, index(day + terms.longest_lead)]
        book.check_in[b] = max(day, 0) + _pick(chances, chance(key, t, LEAD))
        book.nights[b] = 1 + _pick(terms.nights[row], chance(key, t, DURATION))
        replays.ask_for_own_stay(state.replay, tables.rows, book, b)
    for k in range(count):
        b = index(askers[k])
        for night in range(book.check_in[b], book.check_in[b] + book.nights[b]):
            for r in range(len(terms.limit)):
                units = book.booked[b, index(night), r]
                state.stock[b, r] = min(state.stock[b, r], max(terms.limit[r] - units, 0))
                book.filled[b, r] += units


@compiled_inline
def _pick(summed: Floats, u: float) -> int:
    """The first entry above `u`, by halving without a branch."""
    first, left = 0, len(summed)
    while left > 1:
        half = left >> 1
        first += half * (summed[index(first + half - 1)] <= u)
        left -= half
    return first


@compiled_inner
def book_and_close(
    tables: Tables, state: State, book: Reservations, buyers: Ints, rewards: Floats, info: Ints
) -> None:
    """Take the new bookings, and then end the day where this is its last period."""
    count = 0
    for b in range(len(rewards)):
        buyers[count] = b
        count += info[CHOSEN, b] >= 0
    for k in range(count):
        b = index(buyers[k])
        rewards[b] += _book(tables, state, book, b, info[CHOSEN, b])
    for b in range(len(rewards)):
        close_if_over(tables, state, book, index(b), rewards, info)


@compiled_inline
def close_if_over(
    tables: Tables, state: State, book: Reservations, b: int, rewards: Floats, info: Ints
) -> None:
    t = state.period[b]
    is_last = t == last_period(tables.terms, book, b) and t < tables.horizon
    if is_last and not replays.comes_in(state.replay, b, t):
        _close_day(tables, state, book, b, rewards, info)


@compiled_inline
def _book(tables: Tables, state: State, book: Reservations, b: int, i: int) -> float:
    """Returns the fee."""
    slot = book.free[b]
    if slot >= 0:
        book.free[b] = book.entries[b, index(slot)]["next"]
    else:
        slot = book.used[b]
        book.used[b] += 1
    entry = book.entries[b, index(slot)]
    entry["type"], entry["product"], entry["period"] = state.customer[b], i, state.period[b]
    entry["check_in"], entry["nights"] = book.check_in[b], book.nights[b]
    notice = _notice(tables, state, book, b, entry, chance(state.key[b], state.period[b], CANCEL))
    _enqueue(tables.terms, book, b, slot, replays.notice(state.replay, tables.rows, b, notice))
    _count(tables, state, book, b, entry, 1)
    replays.note_fee_level(state.replay, b, slot)
    return _fee(tables, state, b, slot, entry)


@compiled_inline
def _notice(
    tables: Tables, state: State, book: Reservations, b: int, entry: np.void, u: float
) -> int:
    """The days before check-in at which a booking cancels, or -1 if it does not.

    It stays open while its chance of having done so, from today, is above `u`.
    """
    terms, row = tables.terms, _row(tables, state, b, entry)
    lead = entry["check_in"] - book.day[b]
    if u < terms.show[row, index(lead)]:
        return -1
    still_open = 1 - terms.cancel[row, index(lead)]
    while lead > 0 and u < still_open:
        lead -= 1
        still_open *= 1 - terms.cancel[row, index(lead)]
    return lead


@compiled_inline
def _enqueue(terms: Terms, book: Reservations, b: int, slot: int, notice: int) -> None:
    entry = book.entries[b, index(slot)]
    entry["shows"], entry["next"] = notice < 0, -1
    queue = book.queues[b, index(entry["check_in"] - max(notice, 0) + terms.longest_lead)]
    if queue["head"] < 0:
        queue["head"] = slot
    else:
        book.entries[b, index(queue["tail"])]["next"] = slot
    queue["tail"] = slot


@compiled_inline
def _close_day(
    tables: Tables, state: State, book: Reservations, b: int, rewards: Floats, info: Ints
) -> None:
    """Only guests take units, so the order of cancellations among them makes no difference."""
    day = book.day[b]
    slot = book.queues[b, index(day + tables.terms.longest_lead)]["head"]
    while slot >= 0:
        entry = book.entries[b, index(slot)]
        i = index(entry["product"])
        guests = book.in_house[b, index(entry["check_in"])]
        fee, due = _paid_and_due(tables.held, tables, state, b, slot, entry)
        rewards[b] += due * entry["shows"]
        if not entry["shows"]:
            rewards[b] -= fee
            info[CANCELLED, b] += 1
            _count(tables, state, book, b, entry, -1)
        elif has_room(tables.uses, tables.first_stock, guests, i):
            _house(tables, state, book, b, entry)
            replays.note_guest(state.replay, b, fee)
        else:
            cost = tables.terms.walk_cost[index(state.instance[b])] * entry["nights"]
            # A row may pay more than any fee of the model, and a walk must never pay.
            rewards[b] -= max(cost, fee) if replays.is_on(state.replay, b) else cost
            info[WALKED, b] += 1
            _count(tables, state, book, b, entry, -1)
        following = entry["next"]
        entry["type"], entry["next"], book.free[b] = -1, book.free[b], slot
        slot = following
    book.day[b] = day + 1
    for slot in range(book.used[b] if len(book.expected) else 0):
        entry = book.entries[b, slot]
        if entry["type"] >= 0:  # it is a day nearer to its check-in
            before = _believed(tables, state, b, entry, day)
            _expect(tables, book, b, entry, _believed(tables, state, b, entry, day + 1) - before)


@compiled_inline
def _row(tables: Tables, state: State, b: int, entry: np.void) -> int:
    return index(state.instance[b] * tables.types + entry["type"])


@compiled_inline
def _fee(tables: Tables, state: State, b: int, slot: int, entry: np.void) -> float:
    factors = tables.terms.fee_factor[index(state.instance[b]), index(entry["check_in"])]
    fees = tables.fees[_row(tables, state, b, entry)]
    usual = fees[index(entry["product"])] * factors[index(entry["nights"])]
    return usual * replays.booked_level(state.replay, b, index(slot))


@compiled_inline
def _paid_and_due(
    held: Holdings | None, tables: Tables, state: State, b: int, slot: int, entry: np.void
) -> tuple[float, float]:
    """What a booking paid as it was made, and what it pays as it comes."""
    if held is not None and entry["period"] < 0:
        return 0.0, held.fee[index(len(held.fee) + entry["period"])]
    return _fee(tables, state, b, slot, entry), 0.0


@compiled_inline
def _believed(tables: Tables, state: State, b: int, entry: np.void, day: int) -> float:
    return tables.terms.believed[_row(tables, state, b, entry), index(entry["check_in"] - day)]


@compiled_inline
def _count(
    tables: Tables, state: State, book: Reservations, b: int, entry: np.void, times: int
) -> None:
    """Put a booking on the calendar, or with -1 take it off."""
    _add_stay(tables, book.booked[b], entry, times)
    i = index(entry["product"])
    add_uses(tables.uses, tables.shared, book.total[b], i, times * entry["nights"])
    _expect(tables, book, b, entry, times * _believed(tables, state, b, entry, book.day[b]))


@compiled_inline
def _expect(tables: Tables, book: Reservations, b: int, entry: np.void, times: float) -> None:
    if len(book.expected) and times:
        _add_stay(tables, book.expected[b], entry, times)


@compiled_inline
def _add_stay(tables: Tables, calendar: Array, entry: np.void, times: float) -> None:
    for night in range(entry["check_in"], entry["check_in"] + entry["nights"]):
        add_uses(tables.uses, tables.shared, calendar[index(night)], index(entry["product"]), times)


@when_it_pays
@compiled
def resample_cancellations(tables: Tables, state: State, book: Reservations, order: Ints) -> None:
    """Draw each open booking's fate again. `order` has each copy's slots in booking order."""
    for b in range(len(order)):
        _empty_queues(book, b)
        stream = draw(state.key[b], OPEN_RENTALS)
        for slot in order[b]:
            entry = book.entries[b, slot]
            if entry["type"] >= 0:
                notice = _notice(tables, state, book, b, entry, uniform(stream, slot))
                _enqueue(tables.terms, book, b, slot, notice)
