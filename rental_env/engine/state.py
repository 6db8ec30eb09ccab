"""The states of many episodes, as arrays for compiled code."""

from typing import NamedTuple

import numpy as np

from rental_env.problem import Instance
from rental_env.support import Array, Floats, Ints, limits

DUE, NEXT, TYPE, START = range(4)  # fields of a unit
PRODUCT = START  # a booking has its product where a unit has its start
HEAD, TAIL = range(2)  # ends of a queue
WINDOWS = 3
_JOURNAL = 2_000_000  # rentals, in all of a simulator's copies
# Counts of a type. OFFSET is the sum of its rentals' ends less that of their starts, and from
# BY_PRODUCT on come each product's offers, sales and expected sales.
ARRIVALS, RENTALS, RETURNS, OFFSET, BY_PRODUCT = range(5)


class State(NamedTuple):
    """An array with no shape given is (copies,). Linked lists end in -1."""

    key: Array  # the episode's randomness
    instance: Ints
    period: Ints
    customer: Ints  # the type, or -1
    stock: Ints  # (copies, resources)
    units: Ints  # (copies, units, 4): room for each product's rentals; TYPE is -1 if unused
    free: Ints  # (copies, products): a list of the unused units
    returns: Ints  # (a power of two + 1, copies): lists of rented units, by due period modulo it
    lead: Ints
    desk: Ints  # the product that a guest waits to check in to, or -1
    bookings: Ints  # (a power of two, copies, 4), by request period; TYPE is -1 if unused
    queues: Ints  # (the same, copies, 2): lists of bookings, by check-in period
    booked: Ints  # (copies, WINDOWS, resources): the units booked within each lead window
    counts: Floats  # (copies, types, fields), with no types unless the history is observed
    # (the first few copies, room, 4): rentals as they begin, with the product in place of NEXT.
    journal: Ints  # Row 0 has their number at DUE.

    def copy(self) -> "State":
        return State(*(np.array(array, order="C") for array in self))


def unit_counts(instance: Instance) -> Ints:
    """How many rentals of each product are tracked: at most one begins in each period."""
    return np.clip(instance.most_out, 1, instance.horizon)


def ring_size(instance: Instance) -> int:
    """The longest lead time plus 1, or 0 without advance booking."""
    if not instance.has_lead:
        return 0
    return min(max(len(lead.pmf) for lead in instance.leads), instance.horizon)


def state_entries(instance: Instance) -> int:
    """About how many numbers the state of one copy takes."""
    return (
        6 * (int(unit_counts(instance).sum()) + ring_size(instance))
        + len(instance.types)
        + 512
        + 4 * len(instance.resources or ())
        + 12 * instance.fees.size * (instance.forecast_error is not None)
    )


def journal_room(instance: Instance) -> int:
    """More rentals than an episode will have, but for a chance below 1e-20."""
    likely = instance.customers + 10 * instance.customers**0.5 + 30
    return 1 + (instance.horizon if instance.forecast_error else min(int(likely), instance.horizon))


def journal_copies(instance: Instance) -> int:
    """The most that one simulator keeps a journal for."""
    return _JOURNAL // journal_room(instance) + 1


def empty_state(
    instance: Instance, copies: int, history: bool = False, journal: bool = False
) -> State:
    """A state in which every episode is over."""
    limits.check_size(
        "the state of so many copies", copies * state_entries(instance), 5 * limits.TABLE_ENTRIES
    )
    n, units, ring = len(instance.products), int(unit_counts(instance).sum()), ring_size(instance)
    lists = 1 << max(units, min(instance.horizon, 511)).bit_length()
    slots = 1 << (ring - 1).bit_length() if ring else 0
    room = journal_room(instance) if journal else 1

    def zeros(*shape: int) -> Ints:
        return np.zeros((copies, *shape), dtype=np.int32)

    return State(
        key=np.zeros(copies, dtype=np.uint64),
        instance=zeros(),
        period=zeros() + instance.horizon,
        customer=zeros() - 1,
        stock=zeros(len(instance.capacity)),
        units=zeros(units, 4),
        free=zeros(n),
        returns=np.full((lists + 1, copies), -1, dtype=np.int32),
        lead=zeros(),
        desk=zeros() - 1,
        bookings=np.full((slots, copies, 4), -1, dtype=np.int32),
        queues=np.full((slots, copies, 2), -1, dtype=np.int32),
        booked=zeros(WINDOWS, len(instance.capacity)),
        counts=np.zeros((copies, len(instance.types) * history, BY_PRODUCT + 3 * n)),
        journal=np.zeros(
            (min(copies, journal_copies(instance)) if journal else 0, room, 4), np.int32
        ),
    )
