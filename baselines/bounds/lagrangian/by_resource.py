"""Walk-in rentals, with a part for each resource. Its state is the rentals that are out.

That needs nothing of the durations, except that the states be few enough to list. A resource with
too many keeps its LP prices instead: rentals pay them out of their fees, and the bound gains the
price of its capacity. That holds at any prices.
"""

import math

import numpy as np

from baselines.bounds.exact import Kinds, LocalSpace, terms_of, too_large
from baselines.bounds.lagrangian.relaxation import (
    Part,
    Relaxation,
    Requests,
    Stock,
    check_size,
    entries_of,
)
from baselines.bounds.lp import FluidModel, shared_lp
from baselines.common import NotApplicable
from rental_env.problem import RESOURCE, Instance
from rental_env.support import Floats

_MOST_MOVES = 100_000  # between one resource's states. Listing them takes about a second.
_MOST_PASS = 2e9  # periods times moves


def by_resource(instance: Instance) -> Relaxation:
    active = instance.active
    spaces = {r: LocalSpace(kinds) for r, kinds in _affordable(instance).items()}
    copies = (active @ (instance.usage.matrix[:, list(spaces)] > 0)).sum(axis=1).clip(1)
    check_size(instance.horizon * (copies @ active.sum(axis=1)))
    check_size(instance.horizon * sum(space.size for space in spaces.values()))

    prices = shared_lp(instance).prices
    charges = FluidModel(instance).costs_by_use(prices).swapaxes(0, 1)
    keeps_prices = np.isin(instance.usage.uses[:, :, RESOURCE], list(spaces), invert=True)
    fees = instance.fees - (charges * keeps_prices).sum(axis=3)
    requests = Requests(np.arange(len(active)), active, fees, instance.fees, instance.arrival)
    parts = [_part(instance, requests, r, space, charges) for r, space in spaces.items()]
    capacity_prices = np.delete(prices.sum(axis=0) * instance.capacity, list(spaces))
    return Relaxation(instance, requests, parts, math.fsum(capacity_prices))


def _part(
    instance: Instance, requests: Requests, r: int, space: LocalSpace, charges: Floats
) -> Part:
    """`charges` are (periods, types, products, uses)."""
    amounts = instance.active * instance.usage.matrix[:, r]
    columns = np.full(amounts.shape, -1)
    for rental, terms in terms_of(instance, amounts).items():
        columns[rental] = space.column[terms]
    barred = space.outcome < 0
    outcome = np.where(barred, space.outcome[0], space.outcome)
    stock = Stock(outcome, np.where(barred, np.inf, 0.0), space.ageing)
    z, i = entries_of(requests, amounts.any(axis=1))
    own = instance.usage.uses[i, :, RESOURCE] == r
    return Part(stock, z, i, columns[z, i], (charges[:, z, i] * own).sum(axis=2))


def _affordable(instance: Instance) -> dict[int, Kinds]:
    """The resources whose states can be listed. One that can never run out needs no DP."""
    found, refusal, moves = {}, None, 0
    for r in np.flatnonzero(instance.usage.touched(instance.active.any(axis=0))).tolist():
        amounts = instance.active * instance.usage.matrix[:, r]
        if instance.capacity[r] >= amounts.max() * instance.horizon:
            continue
        try:
            kinds = Kinds(instance, int(instance.capacity[r]), terms_of(instance, amounts).values())
            if (count := kinds.count(2, _MOST_MOVES)) > _MOST_MOVES:
                raise too_large(f"transitions for {instance.resource_names[r]!r}", _MOST_MOVES)
            if (moves + count) * instance.horizon > _MOST_PASS:
                raise too_large("transitions in all periods", int(_MOST_PASS))
            found[r], moves = kinds, moves + count
        except NotApplicable as error:
            refusal = refusal or error
    if refusal and not found:
        raise NotApplicable(
            f"no resource has few enough states: {refusal}. They are fewest if its rentals never"
            " return, or all have one geometric duration with no shift"
        )
    return found
