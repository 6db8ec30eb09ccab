"""The states of many episodes, as arrays for compiled code. docs/architecture.md has the layout."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.engine.sizes import sizes_of
from rental_env.problem import Instance
from rental_env.support import Array, Bools, Floats, Ints, limits


def _record(*fields: str) -> np.dtype[np.void]:
    short = "type", "product"  # which keeps a rental to 16 bytes
    return np.dtype([(x, np.int16 if x in short else np.int32) for x in fields], align=True)


# Records. A "type" of -1 marks one that is unused. "next" links a list, which ends in -1.
RENTAL = _record("due", "next", "start", "type", "product")
BOOKING = _record("check_in", "next", "type", "product")
RESERVATION = _record("next", "type", "product", "check_in", "nights", "period", "shows")
QUEUE = _record("head", "tail")
JOURNAL_ENTRY = _record("type", "product", "start", "due", "to")

WINDOWS = 3
FROM_THE_START = -1  # as the type in a journal, of a rental that the instance's `start` holds
_JOURNAL = 2_000_000  # rentals, in all of a simulator's copies
# Counts of a type. OFFSET is the sum of its rentals' ends less that of their starts, and from
# BY_PRODUCT on come each product's offers, sales and expected sales.
ARRIVALS, RENTALS, RETURNS, OFFSET, BY_PRODUCT = range(5)


class Replaying(NamedTuple):
    """What `own_fees` adds. Only `fee_level` may be observed. Rows are numbered as in `Rows`."""

    on: Bools  # (copies,), as are the next seven: whether customers are rows, and not the model's
    row: Ints  # of the waiting customer, or -1
    fee_level: Floats  # the multiple of the model's fees that this customer pays
    turn: Ints  # the next that the episode keeps
    next_period: Ints  # of that turn
    tie_start: Ints  # of the tie that is being shuffled, or -1
    tie_left: Ints  # how many of its rows have not come
    housed: Floats  # with a calendar, what the guests who checked in have paid
    tie: Ints  # (copies, the largest tie): first come the places of the rows that are left
    destination: Ints  # (copies, slots): of each rental
    booked_level: Floats  # (copies, slots): the `fee_level` of each reservation


class State(NamedTuple):
    """What every episode has. An array with no shape given is (copies,)."""

    key: Array  # the episode's randomness
    instance: Ints
    period: Ints
    customer: Ints  # the type, or -1
    stock: Ints  # (copies, resources): the units on hand, or left on the stay's fullest night
    rentals: Array  # (copies, slots) of RENTAL: room for each pool's, in turn
    free: Ints  # (copies, products): a list of each pool's unused slots
    returns: Ints  # (a power of two + 1, copies): lists of rentals, by due period modulo it
    counts: Floats  # (copies, types, fields), with no types unless the history is observed
    journal: Array  # (the first few copies, room) of JOURNAL_ENTRY: rentals as they begin
    journal_length: Ints  # for each of those copies
    replay: Replaying | None = None


class Bookings(NamedTuple):
    """What advance booking adds."""

    agent_checks_in: bool
    windows: Ints  # (WINDOWS,): leads to count bookings within. The last is the longest plus 1.
    lead: Ints  # of the request
    desk: Ints  # the product that a guest waits to check in to, or -1
    entries: Array  # (a power of two, copies) of BOOKING, by request period modulo it
    queues: Array  # (the same, copies) of QUEUE: lists of entries, by check-in period
    booked: Ints  # (copies, WINDOWS, resources): the units booked within each window


class Reservations(NamedTuple):
    """What a calendar adds. It takes the place of the rentals and their returns."""

    day: Ints
    check_in: Ints  # of the request, or -1
    nights: Ints  # of the request, or 0
    filled: Ints  # (copies, resources): the units booked, summed over the request's nights
    entries: Array  # (copies, slots) of RESERVATION: the open bookings. "shows" is hidden.
    used: Ints  # how many slots have ever held one
    free: Ints  # a list of those that no longer do
    queues: Array  # (copies, all days) of QUEUE: entries by the day that they cancel or check in
    booked: Ints  # (copies, all nights, resources): the units of open bookings and of guests
    in_house: Ints  # the same, of guests alone
    expected: Floats  # `booked`, less the cancellations to expect. No copies unless it is observed.
    total: Floats  # (copies, resources): `booked`, summed over all nights


def copied(part: Any) -> Any:
    """Of a part of the state, with all its arrays."""
    if isinstance(part, tuple):
        return type(part)(*map(copied, part))
    return part.copy() if isinstance(part, np.ndarray) else part


def unit_counts(instance: Instance) -> Ints:
    """(products,): how many rentals each one's pool has slots for."""
    return sizes_of(instance).rentals


def ring_size(instance: Instance) -> int:
    """The longest lead time plus 1, or 0 without advance booking."""
    return sizes_of(instance).leads


def state_entries(instance: Instance) -> int:
    """About how many numbers the state of one copy takes."""
    sizes = sizes_of(instance)
    entries = 6 * (int(sizes.rentals.sum()) + sizes.leads) + 4 * sizes.reservations
    entries += 2 * sizes.nights * len(instance.capacity) + sizes.days
    entries += len(instance.types) + 4 * len(instance.resources or ()) + 512
    if instance.forecast_error:
        entries += 12 * instance.fees.size
    if instance.own_fees:
        entries += int(sizes.rentals.sum()) + 2 * sizes.reservations + _largest_tie(instance)
    return entries


def _journal_room(instance: Instance) -> int:
    """More rentals than an episode will have, but for a chance below 1e-20."""
    if instance.forecast_error:
        return instance.most_customers
    mean = mean_customers(instance) + len(instance.start or ())
    return min(int(mean + 10 * mean**0.5 + 30), instance.most_customers)


def mean_customers(instance: Instance) -> float:
    """In an episode, by the rows if it has any."""
    if instance.replay:
        return len(instance.replay.period) * instance.replay.share
    return instance.customers


def journal_copies(instance: Instance) -> int:
    """The most that one simulator keeps a journal for."""
    return _JOURNAL // (_journal_room(instance) + 1) + 1


def empty_state(
    instance: Instance, copies: int, history: bool = False, journal: bool = False
) -> State:
    """A state in which every episode is over."""
    limits.check_size(
        "the state of so many copies", copies * state_entries(instance), 5 * limits.TABLE_ENTRIES
    )
    n, slots = len(instance.products), int(unit_counts(instance).sum())
    lists = 1 << max(slots, min(instance.horizon, 511)).bit_length() if slots else 1
    journals = min(copies, journal_copies(instance)) * journal
    return State(
        key=np.zeros(copies, np.uint64),
        instance=np.zeros(copies, np.int32),
        period=np.full(copies, instance.horizon, np.int32),
        customer=np.full(copies, -1, np.int32),
        stock=np.zeros((copies, len(instance.capacity)), np.int32),
        rentals=np.zeros((copies, slots), RENTAL),
        free=np.zeros((copies, n), np.int32),
        returns=np.full((lists + 1, copies), -1, np.int32),
        counts=np.zeros((copies, len(instance.types) * history, BY_PRODUCT + 3 * n)),
        journal=np.zeros((journals, _journal_room(instance)), JOURNAL_ENTRY),
        journal_length=np.zeros(journals, np.int32),
        replay=_not_replaying(instance, copies) if instance.own_fees else None,
    )


def _not_replaying(instance: Instance, copies: int) -> Replaying:
    sizes = sizes_of(instance)
    return Replaying(
        on=np.zeros(copies, bool),
        row=np.full(copies, -1, np.int32),
        fee_level=np.ones(copies),
        turn=np.zeros(copies, np.int32),
        next_period=np.zeros(copies, np.int32),
        tie_start=np.zeros(copies, np.int32),
        tie_left=np.zeros(copies, np.int32),
        housed=np.zeros(copies),
        tie=np.zeros((copies, 0), np.int32),
        destination=np.zeros((copies, int(sizes.rentals.sum())), np.int32),
        booked_level=np.ones((copies, sizes.reservations)),
    )


def with_room_for_ties(state: State, instances: Sequence[Instance]) -> State:
    if state.replay is None:
        return state
    lacking = max(max(map(_largest_tie, instances)) - state.replay.tie.shape[1], 0)
    tie = np.pad(state.replay.tie, [(0, 0), (0, lacking)])
    return state._replace(replay=state.replay._replace(tie=tie))


def _largest_tie(instance: Instance) -> int:
    """Of those that are shuffled."""
    if instance.rows is None or not instance.replay or instance.replay.share == 1:
        return 0
    return int(instance.rows["tie_size"].max())


def no_bookings(instance: Instance, copies: int) -> Bookings | None:
    """None without advance booking, whose kernels are then not even compiled."""
    if not (ring := ring_size(instance)):
        return None
    shape = 1 << (ring - 1).bit_length(), copies
    return Bookings(
        agent_checks_in=instance.check_in == "agent",
        windows=np.array([ring // 8, ring // 3, ring], np.int64),
        lead=np.zeros(copies, np.int32),
        desk=np.full(copies, -1, np.int32),
        entries=np.full(shape, -1, BOOKING),
        queues=np.full(shape, -1, QUEUE),
        booked=np.zeros((copies, WINDOWS, len(instance.capacity)), np.int32),
    )


def no_reservations(instance: Instance, copies: int, expected: bool) -> Reservations | None:
    """None without a calendar."""
    if not instance.stays:
        return None
    sizes = sizes_of(instance)
    nights, resources = sizes.nights, len(instance.capacity)
    return Reservations(
        day=np.full(copies, instance.stays.days, np.int32),
        check_in=np.full(copies, -1, np.int32),
        nights=np.zeros(copies, np.int32),
        filled=np.zeros((copies, resources), np.int64),
        entries=np.full((copies, sizes.reservations), -1, RESERVATION),
        used=np.zeros(copies, np.int32),
        free=np.full(copies, -1, np.int32),
        queues=np.full((copies, sizes.days), -1, QUEUE),
        booked=np.zeros((copies, nights, resources), np.int32),
        in_house=np.zeros((copies, nights, resources), np.int32),
        expected=np.zeros((copies * expected, nights, resources)),
        total=np.zeros((copies, resources)),
    )
