"""Kernels that put a log's rows in the place of what the model would draw.

Each takes a part that is None unless the instance has `own_fees`, and so costs others nothing.
A *turn* is a place in the log. It keeps its period, while ties may swap their turns.
"""

from rental_env.engine.draws import KEPT, SUBSTITUTE, TIE, chance
from rental_env.engine.info import CHOSEN
from rental_env.engine.state import Replaying, Reservations, State
from rental_env.engine.tables import Rows
from rental_env.problem import NEVER
from rental_env.support import Bools, Floats, Ints, compiled_inline, index


@compiled_inline
def restart(replay: Replaying | None, rows: Rows, state: State, b: int) -> None:
    if replay is None:
        return
    own = state.instance[b]
    replay.tie_start[b] = -1
    replay.housed[b] = 0
    replay.turn[b] = rows.start[own] - 1
    _await_next(replay, rows, state, b)


@compiled_inline
def _await_next(replay: Replaying, rows: Rows, state: State, b: int) -> None:
    """Move on to the next turn that this episode keeps."""
    own = index(state.instance[b])
    first, end, share = rows.start[own], rows.start[own + 1], rows.share[own]
    turn = replay.turn[b] + 1
    while share < 1 and turn < end and chance(state.key[b], turn - first, KEPT) >= share:
        turn += 1
    replay.turn[b] = turn
    replay.on[b] = end > first
    replay.next_period[b] = rows.entries[index(turn)]["period"] if turn < end else NEVER


@compiled_inline
def next_customers(
    replay: Replaying | None, rows: Rows, state: State, moved: Ints, copies: Ints
) -> None:
    """`copies` is scratch, for the list of those to which a row comes."""
    if replay is None:
        return
    count = 0
    for b in range(len(moved)):
        if moved[b]:
            replay.row[b] = -1
            replay.fee_level[b] = 1.0
            if replay.on[b]:
                state.customer[b] = -1
                copies[count] = b
                count += replay.next_period[b] == state.period[b]
    for k in range(count):
        b = index(copies[k])
        row = replay.turn[b]
        if rows.share[index(state.instance[b])] < 1 and rows.entries[index(row)]["tie_size"] > 1:
            row = _draw_from_tie(replay, rows, state, b)
        replay.row[b] = row
    for k in range(count):
        b = index(copies[k])
        entry = rows.entries[index(replay.row[b])]
        state.customer[b] = entry["type"]
        replay.fee_level[b] = entry["fee_level"]
        _await_next(replay, rows, state, b)


@compiled_inline
def _draw_from_tie(replay: Replaying, rows: Rows, state: State, b: int) -> int:
    """One of the tie's rows that have not come yet: a step of Fisher and Yates's shuffle."""
    first = rows.start[index(state.instance[b])]
    entry = rows.entries[index(replay.turn[b])]
    if replay.tie_start[b] != entry["tie_start"]:
        replay.tie_start[b] = entry["tie_start"]
        replay.tie_left[b] = entry["tie_size"]
        for k in range(entry["tie_size"]):
            replay.tie[b, k] = k
    place = index(int(chance(state.key[b], replay.turn[b] - first, TIE) * replay.tie_left[b]))
    drawn = replay.tie[b, place]
    replay.tie_left[b] -= 1
    replay.tie[b, place] = replay.tie[b, index(replay.tie_left[b])]
    return first + entry["tie_start"] + drawn


@compiled_inline
def is_on(replay: Replaying | None, b: int) -> bool:
    """Whether the copy's customers are rows, and not the model's."""
    if replay is None:
        return False
    return replay.on[b]


@compiled_inline
def all_are_on(replay: Replaying | None) -> bool:
    """Then the model's customers need not be drawn."""
    if replay is None:
        return False
    count = 0
    for b in range(len(replay.on)):
        count += replay.on[b]
    return count == len(replay.on)


@compiled_inline
def comes_in(replay: Replaying | None, b: int, period: int) -> bool:
    """Whether a row has yet to come in that period."""
    if replay is None:
        return False
    return replay.on[b] & (replay.next_period[b] == period)


@compiled_inline
def draw_substitutes(replay: Replaying | None, rows: Rows, state: State, draws: Floats) -> None:
    """Rows may share a period, so their choices are drawn by row."""
    if replay is None:
        return
    for b in range(len(draws)):
        number = replay.row[b] - rows.start[index(state.instance[b])]
        own = chance(state.key[b], max(number, 0), SUBSTITUTE)
        is_a_row = replay.row[b] >= 0
        draws[b] = is_a_row * own + (1 - is_a_row) * draws[b]  # a branch would be mispredicted


@compiled_inline
def take_own_products(replay: Replaying | None, rows: Rows, shown: Bools, info: Ints) -> None:
    if replay is None:
        return
    for b in range(len(shown) if len(rows.entries) else 0):
        own = rows.entries[index(max(replay.row[b], 0))]["product"]
        takes_it = (replay.row[b] >= 0) & shown[b, index(own)]
        info[CHOSEN, b] += takes_it * (own - info[CHOSEN, b])


@compiled_inline
def fee_level(replay: Replaying | None, b: int) -> float:
    """What the waiting customer pays, as a multiple of the model's fee."""
    if replay is None:
        return 1.0
    return replay.fee_level[b]


@compiled_inline
def duration(replay: Replaying | None, rows: Rows, state: State, b: int, drawn: int) -> int:
    """A rental that ends in the period of its start is back for the very next customer."""
    if replay is None or replay.row[b] < 0:
        return drawn
    t = state.period[b]
    shortest = 0 if replay.next_period[b] == t else 1
    return max(rows.entries[index(replay.row[b])]["end"] - t, shortest)


@compiled_inline
def note_destination(replay: Replaying | None, rows: Rows, b: int, slot: int) -> None:
    if replay is not None and replay.row[b] >= 0:
        replay.destination[b, slot] = rows.entries[index(replay.row[b])]["destination"]


@compiled_inline
def destination(replay: Replaying | None, b: int, slot: int, drawn: int) -> int:
    if replay is None or not replay.on[b]:
        return drawn
    return replay.destination[b, slot]


@compiled_inline
def ask_for_own_stay(replay: Replaying | None, rows: Rows, book: Reservations, b: int) -> None:
    if replay is not None and replay.row[b] >= 0:
        entry = rows.entries[index(replay.row[b])]
        book.check_in[b] = entry["check_in"]
        book.nights[b] = entry["nights"]


@compiled_inline
def notice(replay: Replaying | None, rows: Rows, b: int, drawn: int) -> int:
    """The days before check-in at which the waiting customer would cancel, or -1."""
    if replay is None or replay.row[b] < 0:
        return drawn
    return rows.entries[index(replay.row[b])]["notice"]


@compiled_inline
def note_fee_level(replay: Replaying | None, b: int, slot: int) -> None:
    if replay is not None:
        replay.booked_level[b, slot] = replay.fee_level[b]


@compiled_inline
def booked_level(replay: Replaying | None, b: int, slot: int) -> float:
    if replay is None:
        return 1.0
    return replay.booked_level[b, slot]


@compiled_inline
def note_guest(replay: Replaying | None, b: int, fee: float) -> None:
    if replay is not None:
        replay.housed[b] += fee
