"""The features of a resource on one night of a calendar, for the same shape of network.

    cost = base + the sum over its resources and nights of amount * usual fee * network(features)

As in `network`, every feature is a ratio.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.bounds import usual_chances
from baselines.policies.ours.cost_net.network import TINY, excess, network, share
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Floats, Ints, compiled, compiled_inline, frozen, index

# Of the firm requests still to come: their units, money, and units weighed by a higher fee.
WANTED, MONEY, DEARER, DEAREST = range(4)
_DEAREST = 1.3  # times the usual fee
_LOGISTIC = 1.7  # the slope at which it is closest to the normal distribution


class NightOutlook(NamedTuple):
    """An instance as the features need it. Money is in units of the highest fee."""

    periods_per_day: int
    longest_lead: int
    walk: float  # the cost of walking a usual guest
    uses: Ints
    capacity: Floats  # (resources,), as are the next two
    limit: Floats
    fee: Floats  # the usual one, for a unit and a night
    rates: Floats  # (check-in days,)
    to_come: Floats  # (all days, 2, nights ahead, resources, 4)
    reach: Floats  # (types, resources): the resource's share in what the type books

    @staticmethod
    def of(instance: Instance, unit: float) -> "NightOutlook":
        stays = instance.stays
        matrix = instance.usage.matrix.astype(float)
        assert stays
        chances = usual_chances(instance) + 0.01 * instance.demand.attraction * instance.active
        fees = instance.fees / unit / matrix.sum(axis=1)
        requests = stays.requests.sum(axis=1)
        units = chances @ matrix
        money = chances * fees @ matrix
        usual = requests @ money / (requests @ units + TINY)
        above = money / (units * usual + TINY)
        dearer, dearest = (units * (0.5 + 2 * (above - x)).clip(0, 1) for x in (1, _DEAREST))
        weights = np.dstack([units, money, dearer, dearest])
        to_come = stays.to_come(weights.reshape(len(units), -1))
        nights = (
            np.average(stays.nights @ np.arange(stays.longest_stay), weights=requests + TINY) + 1
        )
        arrays = (
            *(instance.capacity, instance.booking_limit, usual, stays.rates[: stays.days]),
            to_come.reshape(*to_come.shape[:3], *weights.shape[1:]),
            units / (units.sum(axis=1, keepdims=True) + TINY),
        )
        walk = float(stays.walk_cost * nights / unit)
        clock = (stays.periods_per_day, stays.longest_lead)
        return NightOutlook(
            *clock, walk, instance.usage.uses, *(frozen(x, np.float64) for x in arrays)
        )


@compiled
def add_night_costs(
    outlook: NightOutlook,
    weights: Floats,
    customer: Ints,
    stands: Floats,
    period: Ints,
    check_in: Ints,
    nights: Ints,
    calendar: Ints,
    expected: Floats,
    costs: Floats,
    by_night: Floats,
    by_resource: Floats,
    scratch: Floats,
) -> None:
    """Add to each row's base `costs`. `weights` has one network for all rows, or one for each."""
    x = scratch[0]
    hidden = scratch[1]
    base = by_resource[0]
    added = by_resource[1]
    for b in range(len(period)):
        if not nights[b]:
            continue
        first = check_in[b]
        stands_now = stands[b, 0]
        count = min(nights[b], len(outlook.rates) - first)
        reach = outlook.reach[customer[b]]
        _look_ahead(outlook, period[b], first, count, expected[b], by_night)
        _base_of_a_unit(outlook.uses, costs[b], base)
        lead = first + outlook.longest_lead - period[b] // outlook.periods_per_day
        for r in range(len(added)):
            added[r] = on_the_stay = 0.0
            for k in range(count if reach[r] > 0 else 0):
                on_the_stay += by_night[k, r, -1] / count
            for k in range(count if reach[r] > 0 else 0):
                booked = calendar[b, first + k, r]
                guests = expected[b, first + k, r]
                capacity = outlook.capacity[r]
                sums = by_night[k, r]
                on_the_night = 0.0
                free = capacity - guests
                room = max(outlook.limit[r] - booked, 1.0)
                worth = outlook.fee[r] * outlook.rates[first + k]
                for other in range(len(added)):
                    on_the_night += reach[other] * by_night[k, other, -1]
                risk = _risk_of_a_walk(outlook, r, booked, guests, 1)
                x[0] = max(free, 0.0) / capacity
                x[1] = 1 / room
                x[2] = 1 / math.sqrt(max(free, 0.0) + 1)
                x[3] = sums[-1]
                x[4] = excess(sums[WANTED], free)
                x[5] = excess(sums[DEARER], free)
                x[6] = excess(sums[DEAREST], free)
                x[7] = excess(sums[WANTED], room)
                x[8] = 2 * share(risk * outlook.walk, 2 * worth)
                x[9] = stands_now
                x[10] = share(sums[MONEY], sums[WANTED] * outlook.fee[r])
                x[11] = on_the_night
                x[12] = on_the_stay
                x[13] = 2 * share(base[r] / count, worth)
                x[14] = 1 / nights[b]
                x[15] = share(lead + k, 4.0)
                x[16] = 1.0
                added[r] += worth * network(weights[min(b, len(weights) - 1)], x, hidden)
        for i in range(len(outlook.uses)):
            for k in range(outlook.uses.shape[1]):
                costs[b, i] += outlook.uses[i, k, AMOUNT] * added[outlook.uses[i, k, RESOURCE]]


@compiled
def add_walked_nights(
    outlook: NightOutlook,
    check_in: Ints,
    nights: Ints,
    calendar: Ints,
    expected: Floats,
    walked: Floats,
) -> None:
    """Add to (batch, products) the nights that would be walked, even if nobody else booked."""
    for b in range(len(nights)):
        for night in range(check_in[b], min(check_in[b] + nights[b], len(outlook.rates))):
            for i in range(len(outlook.uses)):
                risk = 0.0
                for k in range(outlook.uses.shape[1]):
                    r = index(outlook.uses[i, k, RESOURCE])
                    amount = outlook.uses[i, k, AMOUNT]
                    booked = calendar[b, night, r]
                    if amount and booked + amount > outlook.capacity[r]:
                        guests = expected[b, night, r]
                        risk = max(risk, _risk_of_a_walk(outlook, r, booked, guests, amount))
                walked[b, i] += risk


@compiled_inline
def _risk_of_a_walk(
    outlook: NightOutlook, r: int, booked: int, guests: float, amount: int
) -> float:
    """About the chance that so many more units find no room, beside the booked who come."""
    if outlook.limit[r] <= outlook.capacity[r]:
        return 0.0
    spread = math.sqrt((booked - guests) * guests / max(booked, 1) + 0.02)
    spare = outlook.capacity[r] - guests - (amount - 0.5)
    return 1 / (1 + math.exp(min(_LOGISTIC * spare / spread, 30.0)))


@compiled_inline
def _look_ahead(
    outlook: NightOutlook, period: int, first: int, count: int, expected: Floats, by_night: Floats
) -> None:
    """For each night and resource: the demand to come, and last its share beside what is free."""
    row = period // outlook.periods_per_day
    rest_of_day = ((row + 1) * outlook.periods_per_day - 1 - period) / outlook.periods_per_day
    table = outlook.to_come[index(row)]
    ahead = first - max(row - outlook.longest_lead, 0)
    for k in range(count):
        for r in range(by_night.shape[1]):
            sums = by_night[k, r]
            for j in range(table.shape[3]):
                sums[j] = table[0, ahead + k, r, j] + table[1, ahead + k, r, j] * rest_of_day
            free = max(outlook.capacity[r] - expected[first + k, r], 0.0)
            sums[-1] = share(sums[WANTED] + 0.05, free)


@compiled_inline
def _base_of_a_unit(uses: Ints, costs: Floats, base: Floats) -> None:
    """The least of the products that use each resource."""
    base[:] = np.inf
    for i in range(len(uses)):
        for k in range(uses.shape[1]):
            if uses[i, k, AMOUNT]:
                r = index(uses[i, k, RESOURCE])
                base[r] = min(base[r], costs[i] / uses[i, k, AMOUNT])
