"""The features of a resource, and the network that turns them into its opportunity cost.

Look ahead over the window that this customer would keep a unit for. In it, other customers would
like to hold `wanted` units of the resource, and would pay `money` for them. Then

    cost = base + the sum over its resources of amount * (money / wanted) * network(features),

where the base is a warm start's cost, or 0. Every feature is a ratio, so none depends on the size
or the currency of the instance.
"""

from typing import NamedTuple

import numpy as np

from baselines.bounds import usual_chances
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Floats, Ints, compiled, compiled_inline, frozen, index

FEATURES = 17  # the last is constant
HIDDEN = 8  # units
# A row of weights for each feature, and one from the hidden units to the output. Each row has one
# more column, which goes straight to the output.
SHAPE = FEATURES + 1, HIDDEN + 1
WANTED, MONEY, AS_FORECAST, PRESSURE = range(4)
TINY = 1e-30
_OUTPUT = 0.25  # so that a step in the weights moves a cost by a sensible amount


class Outlook(NamedTuple):
    """An instance as the features need it. Money is in units of the highest fee."""

    capacity: Floats
    uses: Ints
    fees: Floats  # (types, products), and 0 for a rental that cannot happen
    lengths: Floats  # (types, products)
    usual_length: Floats  # (types,)
    arrived: Floats  # (horizon + 1, types): the customers expected before each period
    units: Floats  # (resources, types): what one customer takes, on average
    income: Floats  # (resources, types): and pays for it
    cheapness: Floats  # (resources, types): units over income
    holds: Floats  # (resources, types): for how long
    reach: Floats  # (types, resources): the resource's share in what the type rents

    @staticmethod
    def of(instance: Instance, unit: float) -> "Outlook":
        matrix = instance.usage.matrix.astype(float)
        lengths = instance.mean_durations
        # A trace of every rental keeps a product that greedy offers leave out from
        # looking unwanted.
        chances = usual_chances(instance) + 0.01 * instance.demand.attraction * instance.active
        fees = instance.fees * instance.active / unit
        units = chances @ matrix
        income = chances * fees / matrix.sum(axis=1) @ matrix
        arrays = (
            fees,
            lengths,
            np.average(lengths, axis=1, weights=chances + TINY),
            np.pad(instance.arrival.cumsum(axis=0), [(1, 0), (0, 0)]),
            units.T,
            income.T,
            (units / (income + TINY)).T,
            ((chances * lengths @ matrix + TINY) / (units + TINY)).T,
            units / (units.sum(axis=1, keepdims=True) + TINY),
        )
        capacity = frozen(instance.capacity, np.float64)
        return Outlook(capacity, instance.usage.uses, *(frozen(x, np.float64) for x in arrays))


class Slow(NamedTuple):
    """What changes slowly, for a batch. Training refreshes it only now and then."""

    returning: Floats  # (batch, resources): the share of the units out that is soon back
    rates: Floats  # (batch, types): estimated factors, as is the next
    stretches: Floats
    doubts: Floats  # (batch, types, products)


@compiled
def add_costs(
    outlook: Outlook,
    weights: Floats,
    period: Ints,
    customer: Ints,
    stock: Ints,
    slow: Slow,
    costs: Floats,
    by_type: Floats,
    by_resource: Floats,
    scratch: Floats,
) -> None:
    """Add to each row's base `costs`. `weights` has one network for all rows, or one for each."""
    x = scratch[0]
    hidden = scratch[1]
    for b in range(len(period)):
        z = customer[b]
        if z < 0:
            continue
        left = len(outlook.arrived) - 1.0 - period[b]
        window = min(outlook.usual_length[z] * slow.stretches[b, z], left)
        stocked, pressed = _look_ahead(
            outlook, slow, b, z, period[b], window, stock[b], by_type, by_resource
        )
        for i in range(len(outlook.uses)):
            fee = outlook.fees[z, i]
            base = costs[b, i]
            length = min(outlook.lengths[z, i] * slow.stretches[b, z], left)
            units = 0.0
            for k in range(outlook.uses.shape[1]):
                units += outlook.uses[i, k, AMOUNT]
            for k in range(outlook.uses.shape[1] if fee > 0 else 0):
                r = index(outlook.uses[i, k, RESOURCE])
                amount = outlook.uses[i, k, AMOUNT]
                if amount == 0 or stock[b, r] < amount:
                    continue
                capacity = outlook.capacity[r]
                on_hand = stock[b, r]
                sums = by_resource[r]
                worth = sums[MONEY] / (sums[WANTED] + TINY) * length / window
                better = _better(outlook, r, fee / units / length, left, window, by_type)
                surplus = (better - on_hand) / np.sqrt(better + on_hand)
                x[0] = on_hand / capacity
                x[1] = amount / on_hand
                x[2] = np.sqrt(x[1])
                x[3] = slow.returning[b, r] * 2
                x[4] = length / left
                x[5] = share(sums[WANTED], capacity)
                x[6] = sums[PRESSURE]
                x[7] = share(better, on_hand)
                x[8] = 0.5 + surplus / (2 + 2 * abs(surplus))
                x[9] = share(fee / units, worth)
                x[10] = stocked
                x[11] = pressed
                x[12] = share(length, window)
                x[13] = share(base / units, worth) * 2
                x[14] = share(sums[MONEY], sums[AS_FORECAST]) * 2 - 0.5
                x[15] = 0.5 + slow.doubts[b, z, i] / 2
                x[16] = 1.0
                costs[b, i] += (
                    amount * worth * network(weights[min(b, len(weights) - 1)], x, hidden)
                )


@compiled_inline
def share(part: float, rest: float) -> float:
    return max(part, 0.0) / (max(part, 0.0) + rest + TINY)


@compiled_inline
def excess(wanted: float, free: float) -> float:
    """From 0 to 1, by how many standard deviations the demand exceeds what is free."""
    deviations = (wanted - free + 0.5) / np.sqrt(wanted + 0.5)
    return 0.5 + deviations / (2 + 2 * abs(deviations))


@compiled_inline
def _look_ahead(
    outlook: Outlook,
    slow: Slow,
    b: int,
    z: int,
    t: int,
    window: float,
    stock: Ints,
    by_type: Floats,
    by_resource: Floats,
) -> tuple[float, float]:
    """Fill in the sums of this type's resources. Returns their mean share on hand and pressure."""
    arrived = outlook.arrived
    coming = by_type[0]
    stretch = by_type[1]
    end = index(t + max(int(window), 1))
    forecast = by_type[2]
    for other in range(len(coming)):
        forecast[other] = arrived[end, other] - arrived[t, other]
        coming[other] = forecast[other] * slow.rates[b, other]
        stretch[other] = slow.stretches[b, other]
    left = len(arrived) - 1.0 - t
    stocked = 0.0
    pressed = 0.0
    for r in range(len(stock)):
        if outlook.reach[z, r] > 0:
            wanted = money = as_forecast = 0.0
            for other in range(len(coming)):
                held = min(outlook.holds[r, other] * stretch[other], left)
                # Of a rental that outlasts the window, only a part of the fee is at stake in it.
                wanted += coming[other] * outlook.units[r, other] * min(held, window)
                paid = outlook.income[r, other] * min(window / held, 1.0)
                money += coming[other] * paid
                as_forecast += forecast[other] * paid
            sums = by_resource[r]
            sums[WANTED] = wanted / window
            sums[MONEY] = money
            sums[AS_FORECAST] = as_forecast
            sums[PRESSURE] = share(sums[WANTED], stock[r])
            stocked += outlook.reach[z, r] * stock[r] / outlook.capacity[r]
            pressed += outlook.reach[z, r] * sums[PRESSURE]
    return stocked, pressed


@compiled_inline
def _better(
    outlook: Outlook, r: int, rate: float, left: float, window: float, by_type: Floats
) -> float:
    """The units wanted by those who pay more a period, each weighed by how much more."""
    total = 0.0
    for other in range(by_type.shape[1]):
        held = min(outlook.holds[r, other] * by_type[1, other], left)
        units = outlook.units[r, other]
        more = max(1 - rate * held * outlook.cheapness[r, other], 0.0)
        total += by_type[0, other] * units * min(held, window) * min(2 * more, 1.0)
    return total / window


@compiled_inline
def network(weights: Floats, x: Floats, hidden: Floats) -> float:
    """Features are centred on a half. The hidden units are rectified."""
    for unit in range(HIDDEN + 1):
        hidden[unit] = 0.0
    for feature in range(FEATURES):
        centred = 2 * x[feature] - 1
        for unit in range(HIDDEN + 1):
            hidden[unit] += centred * weights[feature, unit]
    out = hidden[HIDDEN]
    for unit in range(HIDDEN):
        out += max(hidden[unit], 0.0) * weights[FEATURES, unit]
    return out * _OUTPUT
