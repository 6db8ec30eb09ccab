"""A calendar, with a part for each night. Its state is the units that firm bookings have taken.

Take any policy, and tell the seller which requests are firm. A booking that cancels earns nothing,
so only the firm ones count. They pay their fees, less `walk_cost` for each night of each walk.

The guests who are not walked fit. So where firm bookings take x units of a resource on one night,
at least x - capacity of them are of walked guests. Spread a walk's cost for that night over all the
units that it takes, of every resource. Each then bears at least walk_cost / largest, where
`largest` is the most units in all of any product with that resource. A part may therefore sell a
unit that it lacks for that toll, and all tolls together never come to more than the walks.

To bar such sales would be wrong. A dear stay of two nights that checks in first can put out a
cheap stay of one, and be worth the walk. Without overbooking nobody is walked, and they are barred.

The nights after the last check-in day are left out, which can only raise the bound. A night's
resources share one part where that is affordable, since guests choose between them.
"""

import math
from collections.abc import Iterator

import numpy as np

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
from baselines.bounds.lp import FluidModel, shared_lp, usual_fluid
from rental_env.problem import Instance, Stays
from rental_env.support import Ints

_JOINT_STATES = 2_000, 200, 1  # the most for resources that share a part, as they are tried


def by_night(instance: Instance) -> Relaxation:
    return finest_affordable(_relaxations(instance))


def _relaxations(instance: Instance) -> Iterator[Relaxation]:
    stays = instance.stays
    assert stays
    fluid = usual_fluid(instance)
    check_size(stays.all_days * fluid.demand.size * len(instance.products))
    # A request is one of the LP's types, on a check-in day.
    lp_type, check_in = np.divmod(np.arange(fluid.demand.size), stays.days)
    nights = lp_type % stays.longest_stay + 1
    requests = _requests(fluid, lp_type, check_in, nights)
    days = stays.longest_lead + stays.longest_stay  # on which a night can be asked for
    most_values = MOST_VALUES // (days * stays.periods_per_day)

    tried = []
    for most_states in _JOINT_STATES:
        groups = _groups(instance, min(most_states, most_values))
        if groups in tried:
            continue
        tried.append(groups)
        check_size(days * (nights @ requests.active.sum(axis=1)) * len(groups))
        parts: list[Part] = []
        for group in groups:
            check_size(days * stays.periods_per_day * _states(instance, group))
            parts += _parts(instance, requests, group, check_in, nights)
        yield Relaxation(instance, requests, parts)


def _requests(fluid: FluidModel, lp_type: Ints, check_in: Ints, nights: Ints) -> Requests:
    """The firm ones. A stage is a day."""
    stays = fluid.instance.stays
    assert stays
    z = fluid.owner[lp_type]
    lead = check_in - np.arange(-stays.longest_lead, stays.days)[:, None]
    firm = np.pad(stays.lead * stays.show, [(0, 0), (0, 1)])
    so_far_ahead = firm[z, lead.clip(-1, stays.longest_lead + 1)]
    a_day = stays.requests[z, check_in] * stays.nights[z, nights - 1] * so_far_ahead
    fees = fluid.fees[lp_type, check_in]
    periods = stays.periods_per_day
    active = fluid.active[lp_type] & (a_day.sum(axis=0) > 0)[:, None]
    return Requests(z, active, fees[None], fees / nights[:, None], a_day / periods, periods)


def _groups(instance: Instance, most_states: int) -> list[list[int]]:
    """The resources that can run out, in runs that have at most so many states together."""
    largest = instance.usage.matrix[instance.active.any(axis=0)].max(axis=0, initial=0)
    groups: list[list[int]] = []
    for r in np.flatnonzero(instance.capacity < largest * instance.horizon).tolist():
        if groups and _states(instance, [*groups[-1], r]) <= most_states:
            groups[-1].append(r)
        else:
            groups.append([r])
    return groups


def _states(instance: Instance, group: list[int]) -> int:
    return math.prod((instance.capacity[group] + 1).tolist())


def _parts(
    instance: Instance, requests: Requests, group: list[int], check_in: Ints, nights: Ints
) -> Iterator[Part]:
    """These resources, night by night."""
    stays = instance.stays
    assert stays
    takes = instance.usage.matrix[:, group]
    moves, column = np.unique(np.vstack([0 * takes[0], takes]), axis=0, return_inverse=True)
    column = np.where(takes.any(axis=1), column.ravel()[1:], -1)
    stock = _stock(instance, stays, group, moves)
    prices = shared_lp(instance).prices[:, group]
    touches = requests.active @ (column >= 0)
    for night in range(stays.days):
        covers = (check_in <= night) & (night < check_in + nights)
        request, product = entries_of(requests, touches & covers)
        charges = (takes[product] * prices[night]).sum(axis=1)
        days = slice(max(night - stays.longest_stay + 1, 0), night + stays.longest_lead + 1)
        yield Part(stock, request, product, column[product], charges[None], stages=days)


def _stock(instance: Instance, stays: Stays, group: list[int], moves: Ints) -> Stock:
    """`moves` are (moves, resources of the group): the units that each takes."""
    capacity = instance.capacity[group]
    shape = (capacity + 1).tolist()
    taken = np.indices(shape).reshape(len(group), -1).T + moves[:, None]
    missing = (taken - capacity).clip(0)
    outcome = np.ravel_multi_index(tuple(np.moveaxis(taken - missing, 2, 0)), shape)
    if (instance.booking_limit == instance.capacity).all():
        return Stock.unchanging(outcome, np.where(missing.any(axis=2), np.inf, 0.0))
    matrix = instance.usage.matrix[instance.active.any(axis=0)]
    largest = ((matrix[:, group] > 0) * matrix.sum(axis=1, keepdims=True)).max(axis=0)
    return Stock.unchanging(outcome, (missing * stays.walk_cost / largest).sum(axis=2))
