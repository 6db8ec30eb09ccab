"""Kernels that move units out and back."""

from rental_env.engine.availability import add_uses, is_available
from rental_env.engine.draws import DESTINATION, chance
from rental_env.engine.info import LOST
from rental_env.engine.state import FROM_THE_START, OFFSET, RENTALS, RETURNS, State
from rental_env.engine.tables import STRETCH, Tables
from rental_env.engine.transition import replays
from rental_env.problem import NEVER, PackedRoutes, age_at, duration_at
from rental_env.support import Array, Floats, Ints, compiled_inline, index, prefetch


@compiled_inline
def stay(tables: Tables, state: State, b: int, i: int, z: int, u: float) -> int:
    """The duration that the uniform number `u` picks. Starts to load what `hand_over` needs."""
    curve = index(tables.duration[index(state.instance[b] * tables.types + z), i])
    entry = duration_at(tables.curves, curve, 1 - u)
    duration = stretched(tables.factors, tables.curves.exact, b, z, entry)
    duration = replays.duration(state.replay, tables.rows, state, b, duration)
    prefetch(state.rentals[b, index(max(state.free[b, index(tables.pool[i])], 0)) :])
    prefetch(state.returns[_list_of(state.returns, tables.horizon, state.period[b] + duration), b:])
    return duration


@compiled_inline
def stretched(factors: Floats, exact: int, b: int, z: int, entry: int) -> int:
    """The duration of an entry of the forecast's curves, times the type's hidden factor."""
    if len(factors) and entry < NEVER:
        return int(min(max(age_at(int(entry), exact) * factors[b, z, STRETCH] + 0.5, 1.0), NEVER))
    return entry


@compiled_inline
def _list_of(returns: Ints, horizon: int, due: int) -> int:
    """Rentals that outlast the horizon go in the last list, which is never read."""
    lists = len(returns) - 1
    return index(due & (lists - 1) if due <= horizon else lists)


@compiled_inline
def hand_over(
    tables: Tables,
    state: State,
    b: int,
    i: int,
    z: int,
    duration: int,
    honoured: bool,
    rewards: Floats,
    info: Ints,
) -> None:
    """Rent a unit and take the fee, or count the sale as lost."""
    if honoured and is_available(tables.uses, tables.shared, state.stock[b], i):
        rent(tables, state, b, i, z, state.period[b], duration)
        fee = tables.fees[index(state.instance[b] * tables.types + z), i]
        rewards[b] += fee * replays.fee_level(state.replay, b)
    else:
        info[LOST, b] += 1


@compiled_inline
def rent(tables: Tables, state: State, b: int, i: int, z: int, start: int, duration: int) -> None:
    pool = index(tables.pool[i])
    slot = index(state.free[b, pool])
    rental = state.rentals[b, slot]
    state.free[b, pool] = rental["next"]
    add_uses(tables.uses, tables.shared, state.stock[b], i, -1)
    rental["type"], rental["product"], rental["start"] = z, i, start
    expect_back(state.rentals, state.returns, tables.horizon, b, slot, start + duration)
    replays.note_destination(state.replay, tables.rows, b, slot)
    if state.counts.shape[1]:
        state.counts[b, z, RENTALS] += 1
        state.counts[b, z, OFFSET] -= max(start, 0)
    if b < len(state.journal):
        to = _destination(tables.routes, tables, state, b, slot)
        write_journal(
            state, b, z if start >= 0 else FROM_THE_START, i, max(start, 0), rental["due"], to
        )


@compiled_inline
def _destination(
    routes: PackedRoutes | None, tables: Tables, state: State, b: int, slot: int
) -> int:
    """The resource where a rental ends, or -1 for its own.

    Unless it is a row's, it follows from the episode's key. So a fresh future need not draw it.
    """
    if routes is None:
        return -1
    rental = state.rentals[b, slot]
    row = index(state.instance[b] * tables.types + rental["type"])
    route, to = index(routes.of[row, index(rental["product"])]), -1
    # The rentals of a `start` may have one age, so each takes a number after the last period's.
    number = rental["start"] if rental["start"] >= 0 else tables.horizon + slot
    u = chance(state.key[b], number, DESTINATION)
    for k in range(routes.start[route], routes.start[route + 1]):
        to = routes.to[index(k)] if 0 <= u < routes.chance[index(k)] else to
        u -= routes.chance[index(k)]
    return replays.destination(state.replay, b, slot, to)


@compiled_inline
def write_journal(state: State, b: int, z: int, i: int, start: int, due: int, to: int) -> None:
    if b < len(state.journal) and state.journal_length[b] < state.journal.shape[1]:
        entry = state.journal[b, state.journal_length[b]]
        entry["type"], entry["product"], entry["start"], entry["due"] = z, i, start, due
        entry["to"] = to
        state.journal_length[b] += 1


@compiled_inline
def expect_back(rentals: Array, returns: Ints, horizon: int, b: int, slot: int, due: int) -> None:
    rental, own = rentals[b, slot], _list_of(returns, horizon, due)
    rental["due"], rental["next"] = due, returns[own, b]
    returns[own, b] = slot


@compiled_inline
def release(rentals: Array, free: Ints, b: int, pool: int, slot: int) -> None:
    rental = rentals[b, slot]
    rental["type"], rental["next"] = -1, free[b, pool]
    free[b, pool] = slot


@compiled_inline
def take_back(tables: Tables, state: State, moved: Ints, copies: Ints, slots: Ints) -> None:
    """Shelve what is due in the copies that have moved on. `copies` and `slots` are scratch.

    There are more lists than rentals, so this takes constant time a copy on average.
    """
    wrap, left = len(state.returns) - 2, 0
    for b in range(len(moved)):
        if moved[b]:
            own = index(state.period[b] & wrap)
            first, state.returns[own, b] = state.returns[own, b], -1
            copies[left], slots[left] = b, first
            left += first >= 0
            prefetch(state.rentals[b, index(max(first, 0)) :])
    while left:
        count, left = left, 0
        for k in range(count):
            b = index(copies[k])
            following = _shelve_if_due(tables, state, b, index(slots[k]))
            copies[left], slots[left] = b, following
            left += following >= 0
            prefetch(state.rentals[b, index(max(following, 0)) :])


@compiled_inline
def take_back_one(tables: Tables, state: State, b: int) -> None:
    """`take_back` for one copy, in a period that most likely has no returns."""
    own = _list_of(state.returns, tables.horizon, int(state.period[b]))
    slot = state.returns[own, b]
    if slot >= 0:
        state.returns[own, b] = -1
        while slot >= 0:
            slot = _shelve_if_due(tables, state, b, index(slot))


@compiled_inline
def _shelve_if_due(tables: Tables, state: State, b: int, slot: int) -> int:
    """A rental that is due in a later turn of the ring goes back on it. Returns the next slot."""
    rental, t = state.rentals[b, slot], state.period[b]
    following = rental["next"]
    if rental["due"] == t:
        i = index(rental["product"])
        to = _destination(tables.routes, tables, state, b, slot)
        if to < 0:
            add_uses(tables.uses, tables.shared, state.stock[b], i, 1)
        else:
            state.stock[b, index(to)] += 1
        if state.counts.shape[1]:
            state.counts[b, rental["type"], RETURNS] += 1
            state.counts[b, rental["type"], OFFSET] += t
        release(state.rentals, state.free, b, index(tables.pool[i]), slot)
    else:
        own = index(t & (len(state.returns) - 2))
        rental["next"], state.returns[own, b] = state.returns[own, b], slot
    return following
