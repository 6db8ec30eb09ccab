"""Instances and episode states as arrays for compiled code."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.problem import ChoiceTables, Instance, Laws, pack_laws
from rental_env.support import Array, Floats, Ints, frozen, limits, offsets

DUE, NEXT, TYPE, START = range(4)  # fields of a unit
PRODUCT = START  # a booking has its product where a unit has its start
HEAD, TAIL = range(2)  # ends of a queue
WINDOWS = 3


class Tables(NamedTuple):
    """One or more instances of the same shape. Type `z` of instance `k` is row `k * types + z`."""

    horizon: int
    types: int
    dynamic: bool  # products that are out are dropped from the offer
    booking: bool
    agent_checks_in: bool
    capacity: Ints  # (products,)
    first_unit: Ints  # (products + 1,): where each product's units start
    unit_product: Ints  # (units,)
    arrival: Floats  # (instances * horizon, types), summed along the types
    fees: Floats  # (rows, products)
    by_fee: Ints  # (rows + 1, products): products by falling fee; the last row is for nobody
    duration: Ints  # (rows, products): a law
    lead: Ints  # (rows,): the law of the lead time plus 1
    lead_windows: Ints  # (WINDOWS,); the last is the longest lead plus 1
    laws: Laws
    choice: ChoiceTables


class State(NamedTuple):
    """An array with no shape given is (copies,). Linked lists end in -1."""

    key: Array  # the episode's randomness
    instance: Ints
    period: Ints
    customer: Ints  # the type, or -1
    stock: Ints  # (copies, products)
    units: Ints  # (copies, units, 4); TYPE is -1 while a unit is on hand
    free: Ints  # (copies, products): a list of the units on hand
    returns: Ints  # (a power of two + 1, copies): lists of rented units, by due period modulo it
    lead: Ints
    desk: Ints  # the product that a guest waits to check in to, or -1
    bookings: Ints  # (a power of two, copies, 4), by request period; TYPE is -1 if unused
    queues: Ints  # (the same, copies, 2): lists of bookings, by check-in period
    booked: Ints  # (copies, WINDOWS, products): bookings due within each lead window


def unit_counts(instance: Instance) -> Ints:
    """How many units of each product are tracked: at most one is rented for each period."""
    return np.clip(instance.capacity, 1, instance.horizon)


def ring_size(instance: Instance) -> int:
    """The longest lead time plus 1, or 0 without advance booking."""
    if not instance.has_lead:
        return 0
    return min(max(len(lead.pmf) for lead in instance.leads), instance.horizon)


def state_entries(instance: Instance) -> int:
    """About how many numbers the state of one copy takes."""
    return 6 * (int(unit_counts(instance).sum()) + ring_size(instance)) + len(instance.types) + 512


def build_tables(instances: Sequence[Instance]) -> Tables:
    first = instances[0]
    units, ring = unit_counts(first), ring_size(first)
    durations = [d for x in instances for d in x.durations]
    leads = [lead for x in instances if x.has_lead for lead in x.leads]
    first_law = offsets([len(x.durations) for x in instances])
    fees = np.concatenate([x.fees for x in instances])
    by_fee = np.argsort(-np.vstack([fees, np.zeros(len(units))]), axis=1, kind="stable")
    choices = [x.demand.tables for x in instances]
    return Tables(
        horizon=first.horizon,
        types=len(first.types),
        dynamic=first.substitution == "dynamic" and not first.has_lead,
        booking=first.has_lead,
        agent_checks_in=first.check_in == "agent",
        capacity=first.capacity,
        first_unit=offsets(units),
        unit_product=frozen(np.repeat(np.arange(len(units)), units), np.int32),
        arrival=_stack([x.arrival.cumsum(axis=1) for x in instances], np.float64),
        fees=frozen(fees, np.float64),
        by_fee=frozen(by_fee, np.int64),
        duration=_stack(
            [x.duration_index + first_law[k] for k, x in enumerate(instances)], np.int64
        ),
        lead=frozen(len(durations) + np.arange(len(leads)), np.int64),
        lead_windows=frozen([ring // 8, ring // 3, ring], np.int64),
        laws=pack_laws(durations + leads, first.horizon),
        choice=choices[0]._replace(
            kind=_stack([c.kind for c in choices], np.int64),
            start=offsets(np.concatenate([np.diff(c.start) for c in choices])),
            rows=_stack([c.rows for c in choices], np.float64),
        ),
    )


def _stack(arrays: list[Any], dtype: type[np.generic]) -> Array:
    return frozen(np.concatenate(arrays) if len(arrays) > 1 else arrays[0], dtype)


def difference_in_shape(instance: Instance, other: Instance) -> str | None:
    """What keeps two instances from sharing observations and actions, if anything does."""

    def shape(x: Instance) -> dict[str, Any]:
        return {
            "horizon": x.horizon,
            "capacities": x.capacity.tolist(),
            "number of types": len(x.types),
            "feasible offers": (x.demand.tables.max_offer, x.demand.tables.grown.tobytes()),
            "longest lead": ring_size(x),
            "use of cancellation": x.substitution == "cancel",
        }

    ours, theirs = shape(instance), shape(other)
    return next((what for what in ours if ours[what] != theirs[what]), None)


def empty_state(instance: Instance, copies: int) -> State:
    """A state in which every episode is over."""
    limits.check_size(
        "the state of so many copies", copies * state_entries(instance), 5 * limits.TABLE_ENTRIES
    )
    n, units, ring = len(instance.products), int(unit_counts(instance).sum()), ring_size(instance)
    lists = 1 << max(units, min(instance.horizon, 511)).bit_length()
    slots = 1 << (ring - 1).bit_length() if ring else 0

    def zeros(*shape: int) -> Ints:
        return np.zeros((copies, *shape), dtype=np.int32)

    return State(
        key=np.zeros(copies, dtype=np.uint64),
        instance=zeros(),
        period=zeros() + instance.horizon,
        customer=zeros() - 1,
        stock=zeros(n),
        units=zeros(units, 4),
        free=zeros(n),
        returns=np.full((lists + 1, copies), -1, dtype=np.int32),
        lead=zeros(),
        desk=zeros() - 1,
        bookings=np.full((slots, copies, 4), -1, dtype=np.int32),
        queues=np.full((slots, copies, 2), -1, dtype=np.int32),
        booked=zeros(WINDOWS, n),
    )
