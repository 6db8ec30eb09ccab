"""Kernels that write states into observations, and read the compact part back."""

from typing import Any

import numpy as np

from rental_env.engine.rentals import add_uses, type_row
from rental_env.engine.state import DUE, PRODUCT, START, TYPE, WINDOWS, State
from rental_env.engine.tables import Tables
from rental_env.problem import survival
from rental_env.support import Floats, Ints, compiled, index


@compiled
def write_compact(
    period: Ints,
    customer: Ints,
    stock: Ints,
    per_unit: Floats,
    horizon: int,
    types: int,
    out: Floats,
) -> None:
    """Fill the first columns of `out`, which must start at zero.

    It takes arrays, not the tables and state, since unpacking those is much of a small step.
    """
    per_period = 1 / horizon
    for b in range(len(out)):
        out[b, 0] = period[b] * per_period
        out[b, index(1 + max(customer[b], 0))] = customer[b] >= 0
        for i in range(len(per_unit)):
            out[b, index(1 + types + i)] = stock[b, i] * per_unit[i]


@compiled
def write_requests(tables: Tables, state: State, out: Floats) -> None:
    """Fill the columns that advance booking adds to the compact observation."""
    n, resources = len(tables.uses), len(tables.capacity)
    lead_at = 1 + tables.types + resources
    for b in range(len(out)):
        out[b, lead_at] = state.lead[b] / tables.lead_windows[-1]
        if state.desk[b] >= 0:
            out[b, lead_at + 1 + state.desk[b]] = 1
    for w in range(WINDOWS):
        for r in range(resources):
            column = index(lead_at + 1 + n + w * resources + r)
            capacity = np.float32(max(tables.capacity[r], 1))
            for b in range(len(out)):
                booked = np.float32(state.booked[b, w, r])
                out[b, column] = booked / (booked + capacity)


@compiled
def write_forecast(
    tables: Tables, features: Floats, windows: Ints, end: int, state: State, out: Floats
) -> None:
    """Fill the columns up to `end`. Returns are forecast from ages, never from due dates."""
    n, resources = len(tables.uses), len(tables.capacity)
    returns_at = end - WINDOWS * resources
    for b in range(len(out)):
        t, z = state.period[b], state.customer[b]
        if z >= 0:
            for k in range(3 * n):
                out[b, returns_at - 3 * n + k] = features[type_row(tables, state, b, z), k]
        for unit in range(len(tables.unit_product)):
            renter = state.units[b, unit, TYPE]
            if renter >= 0:
                i, age = tables.unit_product[unit], t - state.units[b, unit, START]
                curve = tables.duration[type_row(tables, state, b, renter), i]
                out_now = survival(tables.curves, curve, age) or 1.0  # if overdue, it is due now
                for w in range(WINDOWS):
                    ahead = min(windows[state.instance[b], w], tables.horizon - t)
                    back = 1 - survival(tables.curves, curve, age + ahead) / out_now
                    add_uses(tables, out[b, returns_at + w * resources :], i, back)
        for w in range(WINDOWS):
            for r in range(resources):
                share = out[b, returns_at + w * resources + r] / max(tables.capacity[r], 1)
                out[b, returns_at + w * resources + r] = min(share, 1)


@compiled
def list_rentals(units: Ints, starts: Ints, types: Ints) -> None:
    for b in range(len(starts)):
        for unit in range(starts.shape[1]):
            z = units[b, unit, TYPE]
            starts[b, unit], types[b, unit] = units[b, unit, START] if z >= 0 else -1, z


@compiled
def list_bookings(period: Ints, bookings: Ints, leads: Ints, products: Ints, types: Ints) -> None:
    """One column for each recent period's request, oldest first. They must start at -1."""
    ring = leads.shape[1]
    for k in range(ring):
        for b in range(len(leads)):
            entry = index((period[b] + 1 - ring + k) & (len(bookings) - 1))
            if bookings[entry, b, TYPE] >= 0:
                leads[b, k] = bookings[entry, b, DUE] - period[b]
                products[b, k], types[b, k] = bookings[entry, b, PRODUCT], bookings[entry, b, TYPE]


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
    types: int,
    capacity: Ints,
    period: Ints,
    customer: Ints,
    stock: Ints,
) -> Any:
    """Returns the first row with a number outside [0, 1], or -1."""
    for b in range(len(rows)):
        valid = True
        for k in range(1 + types + len(capacity)):
            valid &= (rows[b, k] >= 0) & (rows[b, k] <= 1)
        if not valid:
            return b
        period[b] = int(np.float64(rows[b, 0]) * horizon + 0.5)
        found = -1
        for z in range(types):
            found = z if rows[b, 1 + z] > 0.5 else found
        customer[b] = found if period[b] < horizon else -1
        for i in range(len(capacity)):
            stock[b, i] = int(np.float64(rows[b, 1 + types + i]) * capacity[i] + 0.5)
    return -1
