"""Instances as arrays for compiled code."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.engine.state import ring_size, unit_counts
from rental_env.problem import Instance, PackedChoice, SurvivalCurves, pack_curves
from rental_env.support import Array, Floats, Ints, frozen, offsets

RATE, STRETCH = range(2)


class Tables(NamedTuple):
    """One or more instances of the same shape. Type `z` of instance `k` is row `k * types + z`."""

    horizon: int
    types: int
    dynamic: bool  # products that are out are dropped from the offer
    booking: bool
    agent_checks_in: bool
    shared: bool  # product i is not simply resource i
    capacity: Ints  # (resources,)
    uses: Ints  # as in `Usage`
    first_unit: Ints  # (products + 1,): where each product's units start
    unit_product: Ints  # (units,)
    arrival: Floats  # (instances * horizon, types), summed along the types
    fees: Floats  # (rows, products)
    # (2, rows + 1, products): products by falling fee, and the same within each group in turn.
    by_fee: Ints  # The last row is for nobody.
    duration: Ints  # (rows, products): a curve
    lead: Ints  # (rows,): the curve of the lead time plus 1
    lead_windows: Ints  # (WINDOWS,); the last is the longest lead plus 1
    curves: SurvivalCurves
    choice: PackedChoice  # if `own_tastes`, type z of copy b is row `b * types + z`
    own_tastes: bool
    factors: Floats  # (copies, types, 2): on arrivals and on lengths; no copies without an error


_built: weakref.WeakKeyDictionary[Instance, Tables] = weakref.WeakKeyDictionary()


def tables_of(instance: Instance) -> Tables:
    """Built once for an instance, since that takes time in proportion to its horizon."""
    if instance not in _built:
        _built[instance] = build_tables([instance])
    return _built[instance]


def build_tables(instances: Sequence[Instance]) -> Tables:
    first = instances[0]
    units, ring = unit_counts(first), ring_size(first)
    durations = [d for x in instances for d in x.durations]
    leads = [lead for x in instances if x.has_lead for lead in x.leads]
    first_curve = offsets([len(x.durations) for x in instances])
    fees = np.concatenate([x.fees for x in instances])
    falling = -np.vstack([fees, np.zeros(len(units))])
    by_fee = (
        np.lexsort([falling]),
        np.lexsort([falling, np.broadcast_to(first.groups, falling.shape)]),
    )
    choices = [x.demand.packed for x in instances]
    return Tables(
        horizon=first.horizon,
        types=len(first.types),
        dynamic=first.substitution == "dynamic" and not first.has_lead,
        booking=first.has_lead,
        agent_checks_in=first.check_in == "agent",
        shared=not first.usage.one_to_one,
        capacity=first.capacity,
        uses=first.usage.uses,
        first_unit=offsets(units),
        unit_product=frozen(np.repeat(np.arange(len(units)), units), np.int32),
        arrival=_stack([x.arrival.cumsum(axis=1) for x in instances], np.float64),
        fees=frozen(fees, np.float64),
        by_fee=frozen(by_fee, np.int64),
        duration=_stack(
            [x.duration_index + first_curve[k] for k, x in enumerate(instances)], np.int64
        ),
        lead=frozen(len(durations) + np.arange(len(leads)), np.int64),
        lead_windows=frozen([ring // 8, ring // 3, ring], np.int64),
        curves=pack_curves(
            durations + leads, first.horizon, max(x.longest_draw for x in instances)
        ),
        own_tastes=False,
        factors=frozen(np.zeros((0, 0, 2)), np.float64),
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
            "use of resources": x.usage.uses.tobytes(),
            "exclusive groups": x.groups.tobytes(),
            "number of types": len(x.types),
            "feasible offers": (x.demand.packed.max_offer, x.demand.packed.grown.tobytes()),
            "longest lead": ring_size(x),
            "use of cancellation": x.substitution == "cancel",
        }

    ours, theirs = shape(instance), shape(other)
    return next((what for what in ours if ours[what] != theirs[what]), None)
