"""Kernels that write states into observations, and read the compact part back.

An argument that ends in `_at` is the first column of that part: see `Columns`.
"""

import numpy as np

from rental_env.engine.availability import add_uses
from rental_env.engine.state import WINDOWS, Bookings, State
from rental_env.engine.tables import Tables
from rental_env.problem import PackedRoutes, place_of, still_out
from rental_env.support import Array, Floats, Ints, compiled, compiled_inline, index, when_it_pays

_FEW_DESTINATIONS = 40  # beyond which a sweep over all stations is quicker than picking them out
_BELOW_1 = 1 - 2**-24  # the last such float32


@compiled
def write_compact(
    period: Ints,
    customer: Ints,
    stock: Ints,
    per_unit: Floats,
    horizon: int,
    customer_at: int,
    stock_at: int,
    out: Floats,
) -> None:
    """Fill the first columns of `out`, which must start at zero.

    It takes arrays, not the tables and state, since unpacking those is much of a small step.
    """
    per_period = 1 / horizon
    for b in range(len(out)):
        out[b, 0] = period[b] * per_period
        out[b, index(customer_at + max(customer[b], 0))] = customer[b] >= 0
        for r in range(len(per_unit)):
            out[b, index(stock_at + r)] = stock[b, r] * per_unit[r]


@compiled
def write_requests(
    scale: Ints, lead_at: int, desk_at: int, booked_at: int, bookings: Bookings, out: Floats
) -> None:
    """Fill the columns that advance booking adds to the compact observation."""
    for b in range(len(out)):
        out[b, lead_at] = bookings.lead[b] / bookings.windows[-1]
        if bookings.desk[b] >= 0:
            out[b, desk_at + bookings.desk[b]] = 1
    for w in range(WINDOWS):
        for r in range(len(scale)):
            column = index(booked_at + w * len(scale) + r)
            units = np.float32(scale[r])
            for b in range(len(out)):
                booked = np.float32(bookings.booked[b, w, r])
                out[b, column] = booked / (booked + units)


@compiled
def write_fee_levels(levels_at: int, levels: Floats, out: Floats) -> None:
    """A level x is shown as x / (1 + x), so the model's own fee is a half."""
    for b in range(len(out)):
        out[b, levels_at] = min(levels[b] / (1 + levels[b]), _BELOW_1)


def read_fee_levels(shown: Floats) -> Floats:
    shown = shown.astype(float).clip(0, _BELOW_1)
    return shown / (1 - shown)


@compiled
def write_features(
    features: Floats, types: int, features_at: int, state: State, out: Floats
) -> None:
    for b in range(len(out)):
        z = state.customer[b]
        for k in range(features.shape[1] if z >= 0 else 0):
            out[b, features_at + k] = features[state.instance[b] * types + z, k]


@compiled
def write_returns(
    tables: Tables,
    windows: Ints,
    by_age: Floats,
    scale: Ints,
    returns_at: int,
    state: State,
    out: Floats,
) -> None:
    """Returns are forecast from ages, never from due dates or destinations.

    `by_age` is for whole `windows`.
    """
    resources = len(scale)
    for b in range(len(out)):
        t, first_row = state.period[b], state.instance[b] * tables.types
        own = windows[state.instance[b]]
        left = tables.horizon - t
        back = out[b, returns_at:]
        whole = own[WINDOWS - 1] <= left
        for slot in range(len(tables.slot_pool)):
            rental = state.rentals[b, slot]
            if rental["type"] >= 0:
                i = index(rental["product"])
                age = int(t - rental["start"])
                row = index(first_row + rental["type"])
                curve = index(tables.duration[row, i])
                place = place_of(tables.curves, curve, age)
                for w in range(WINDOWS):
                    stays = by_age[place, w]
                    if not whole:
                        stays = still_out(tables.curves, curve, age, min(own[w], left))
                    _add_return(tables.routes, tables, row, i, 1 - stays, back, w * resources)
        for w in range(WINDOWS):
            for r in range(resources):
                back[w * resources + r] = min(back[w * resources + r] / scale[r], 1)


@compiled_inline
def _add_return(
    routes: PackedRoutes | None,
    tables: Tables,
    row: int,
    i: int,
    chance: float,
    back: Floats,
    at: int,
) -> None:
    if routes is None:
        add_uses(tables.uses, tables.shared, back, i, chance, index(at))
    elif chance > 0:
        route = index(routes.of[row, i])
        add_uses(tables.uses, tables.shared, back, i, chance * routes.home[route], index(at))
        if routes.start[route + 1] - routes.start[route] > _FEW_DESTINATIONS:
            window = back[at:]
            to = routes.table[route]
            for r in range(len(to)):
                window[r] += chance * to[r]
            return
        for k in range(routes.start[route], routes.start[route + 1]):
            back[index(at + routes.to[index(k)])] += chance * routes.chance[index(k)]


@when_it_pays
@compiled
def list_rentals(rentals: Array, starts: Ints, types: Ints) -> None:
    """All three are flat."""
    for k in range(len(rentals)):
        z, start = rentals[k]["type"], rentals[k]["start"]
        starts[k], types[k] = start if z >= 0 else -1, z


@when_it_pays
@compiled
def list_bookings(period: Ints, entries: Array, leads: Ints, products: Ints, types: Ints) -> None:
    """One column for each recent period's request, oldest first. They must start at -1."""
    ring = leads.shape[1]
    for k in range(ring):
        for b in range(len(leads)):
            entry = entries[index((period[b] + 1 - ring + k) & (len(entries) - 1)), b]
            if entry["type"] >= 0:
                leads[b, k] = entry["check_in"] - period[b]
                products[b, k], types[b, k] = entry["product"], entry["type"]


@when_it_pays
@compiled
def write_shares(numbers: Ints, scale: int, out: Floats) -> None:
    """Flat `numbers` from -1 up, as shares from 0 up."""
    per_one = 1 / scale
    for k in range(len(numbers)):
        out[k] = (numbers[k] + 1) * per_one


@compiled
def read_whole(shares: Floats, scale: int, shift: int, out: Ints) -> bool:
    """Undo the division of flat `shares` by `scale`. Returns whether all lie in [0, 1]."""
    valid = True
    for k in range(len(shares)):
        valid &= (shares[k] >= 0) & (shares[k] <= 1)
        out[k] = np.int32(np.float64(shares[k]) * scale + 0.5) - shift
    return valid


@compiled
def rentals_make_sense(period: Ints, starts: Ints, types: Ints) -> bool:
    valid = True
    for b in range(len(period)):
        for unit in range(starts.shape[1]):
            valid &= (starts[b, unit] <= period[b]) & (
                (starts[b, unit] < 0) == (types[b, unit] < 0)
            )
    return valid


@compiled
def read_compact(
    rows: Floats,
    horizon: int,
    scale: Ints,
    customer_at: int,
    stock_at: int,
    period: Ints,
    customer: Ints,
    stock: Ints,
) -> int:
    """Returns the first row with a number outside [0, 1], or -1."""
    for b in range(len(rows)):
        valid = True
        for k in range(stock_at + len(scale)):
            valid &= (rows[b, k] >= 0) & (rows[b, k] <= 1)
        if not valid:
            return b
        period[b] = int(np.float64(rows[b, 0]) * horizon + 0.5)
        found = -1
        for z in range(stock_at - customer_at):
            found = z if rows[b, customer_at + z] > 0.5 else found
        customer[b] = found if period[b] < horizon else -1
        for r in range(len(scale)):
            stock[b, r] = int(np.float64(rows[b, stock_at + r]) * scale[r] + 0.5)
    return -1
