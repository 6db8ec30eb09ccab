"""One-way trips, with a part for each station. Its state is its stock and the units bound for it.

Take any policy. As each trip starts, tell the seller where and when it will end. Let a clock tick
every few periods, and let each unit arrive at the last tick that is not too late, or at once if
there is none. A station then has at least its true stock, so it can make the policy's offers.

A unit on its way now waits in a *lane*: lane k arrives at the k-th tick from now. There are few
lanes, and each holds few units. A unit that would need a later lane, or finds its own full, takes a
nearer one. It only arrives sooner. One that is still out at the end of the horizon never arrives.

A station never holds and awaits more than the fleet. Its part ignores a unit beyond that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.bounds.lagrangian.relaxation import (
    MOST_VALUES,
    Part,
    Relaxation,
    Requests,
    Stock,
    check_size,
    entries_of,
    finest_affordable,
)
from baselines.bounds.lp import shared_lp, usual_fluid
from rental_env.problem import Instance, table_length
from rental_env.support import Floats, Ints

_LANES = 2, 1, 0  # as they are tried
_UNITS_A_LANE = 3
_REACH = 1.2  # the periods of all lanes together, over those of the usual trip
_NEVER = -1  # a lane


class _Move(NamedTuple):
    """So many units leave, and as many come by this lane. If none leaves, one comes."""

    units: int
    lane: int


def trip_lengths(instance: Instance) -> tuple[Floats, Floats]:
    """By type and product: the mean duration that ends within the horizon, and its chance."""
    each = []
    for duration in instance.durations:
        pmf = -np.diff(duration.survival(table_length(duration, instance.horizon)))
        chance = float(pmf.sum())
        each.append((np.average(np.arange(1, len(pmf) + 1), weights=pmf) if chance else 1, chance))
    lengths, chances = np.array(each, float).T
    return lengths[instance.duration_index], chances[instance.duration_index]


def by_station(instance: Instance) -> Relaxation:
    return finest_affordable(_relaxations(instance))


def _relaxations(instance: Instance) -> Iterator[Relaxation]:
    active = instance.active
    stations = np.flatnonzero(instance.most_on_hand).tolist()
    check_size(instance.horizon * active.sum() * len(stations))
    values = instance.horizon * (int(instance.most_on_hand.max()) + 1)  # of a part with no lanes
    check_size(values)
    interest = usual_fluid(instance).interest()
    # A share stands for the worth of a unit, which comes from the trips that pay.
    paying = np.where(instance.fees > 0, interest, 1e-300)
    scale = np.full(active.shape, np.average(instance.fees.clip(0), weights=paying))
    types = np.arange(len(active))
    requests = Requests(types, active, instance.fees[None], scale, instance.arrival)
    trips = trip_lengths(instance)
    usual_trip = np.average(trips[0], weights=interest)
    for lanes in _LANES:
        if values * (_UNITS_A_LANE + 1) ** lanes <= MOST_VALUES:
            tick = max(round(_REACH * usual_trip / max(lanes, 1)), 1)
            parts = [_part(instance, requests, trips, r, lanes, tick) for r in stations]
            yield Relaxation(instance, requests, parts)


def _part(
    instance: Instance,
    requests: Requests,
    trips: tuple[Floats, Floats],
    r: int,
    lanes: int,
    tick: int,
) -> Part:
    """`trips` are the `trip_lengths`."""
    routes = instance.routes
    assert routes
    # By type and product: the units that leave r, and the chance that the rental ends there.
    leaving = instance.usage.matrix[:, r] * requests.active
    ending = routes.chances[routes.of, r] + routes.home[routes.of] * (leaving > 0)
    touches = requests.active & ((leaving > 0) | (ending > 0))
    weight = np.where(leaving > 0, 1.0, ending) * touches
    # A rider's other products compete with this station's. A driver takes what is offered.
    others = weight.max(axis=1, keepdims=True) * ~instance.drivers[:, None]
    weight = np.where(touches, weight, others)

    z, i = entries_of(requests, touches.any(axis=1))
    terms = np.column_stack([leaving[z, i], ending[z, i], instance.duration_index[z, i]])
    columns, found = np.unique(terms[touches[z, i]], axis=0, return_inverse=True)
    column = np.full(len(z), -1)
    column[touches[z, i]] = found.ravel()

    amounts = np.unique([0, *leaving[z, i]]).tolist()
    moves = [_Move(units, lane) for units in amounts for lane in range(_NEVER, lanes + 1)]
    mix = np.zeros((instance.horizon, len(columns), len(moves)))
    for k, (units, chance, duration) in enumerate(columns):
        by_lane = chance * _lane_chances(instance, int(duration), lanes, tick)
        never = (1 - by_lane.sum(axis=1)).clip(0)
        first = moves.index(_Move(units, _NEVER))
        mix[:, k, first : first + lanes + 2] = np.column_stack([never, by_lane])

    # The LP values a unit at the sum of all later prices.
    worth = np.append(shared_lp(instance).prices[::-1, r].cumsum()[::-1], 0)
    lengths, returns = (x[z, i] for x in trips)
    now = np.arange(instance.horizon)[:, None]
    on_arrival = worth.take(now + np.rint(lengths).astype(int), mode="clip")
    arriving = leaving[z, i].clip(1) * ending[z, i] * returns
    charges = leaving[z, i] * worth[now] - arriving * on_arrival
    return Part(_stock(instance, r, lanes, moves), z, i, column, charges, weight[z, i], mix, tick)


def _lane_chances(instance: Instance, duration: int, lanes: int, tick: int) -> Floats:
    """(periods, lanes + 1), for a trip that starts then. Lane 0 is the stock of the next period."""
    t = np.arange(instance.horizon)[:, None]
    last = instance.horizon - 1
    arrivals = np.maximum((t // tick + np.arange(lanes + 1)) * tick, t + 1)
    # A unit takes a lane if it is still out in the period before that lane arrives.
    still_out_in = np.column_stack([(arrivals - 1).clip(max=last), np.full(len(t), last)])
    survival = instance.durations[duration].survival(instance.horizon)
    return -np.diff(survival[still_out_in - t], axis=1)


def _stock(instance: Instance, r: int, lanes: int, moves: list[_Move]) -> Stock:
    """A state is the units in each lane. Lane 0 is the stock."""
    fleet = int(instance.most_on_hand[r])
    shape = (fleet + 1, *[_UNITS_A_LANE + 1] * lanes)
    states = np.indices(shape).reshape(lanes + 1, -1)
    states = states[:, states.sum(axis=0) <= fleet]
    numbers = np.zeros(shape, np.int64)
    numbers[tuple(states)] = np.arange(states.shape[1])
    outcome = []
    toll = []
    for units, lane in moves:
        after = states.copy()
        barred = after[0] < units
        after[0] -= units * ~barred
        if lane != _NEVER:
            after[lane] += np.minimum(max(units, 1), fleet - after.sum(axis=0)) * ~barred
        outcome.append(numbers[tuple(_without_overflow(after))])
        toll.append(np.where(barred, np.inf, 0.0))
    ticked = np.vstack([states[:2].sum(axis=0), states[2:], 0 * states[:1]])[: lanes + 1]
    count = states.shape[1]
    ageing = sparse.eye_array(count, format="csr")[numbers[tuple(ticked)]]
    start = numbers[(instance.capacity[r], *[0] * lanes)]
    return Stock(np.array(outcome), np.array(toll), ageing, start)


def _without_overflow(states: Ints) -> Ints:
    """(lanes + 1, states): what a lane cannot hold goes to the one before."""
    for lane in reversed(range(1, len(states))):
        extra = (states[lane] - _UNITS_A_LANE).clip(0)
        states[lane] -= extra
        states[lane - 1] += extra
    return states
