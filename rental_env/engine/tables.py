"""Instances as arrays for compiled code."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from rental_env.engine.sizes import sizes_of
from rental_env.engine.state import ring_size
from rental_env.problem import (
    ROW,
    Holdings,
    Instance,
    PackedChoice,
    PackedRoutes,
    SurvivalCurves,
    is_unrestricted,
    pack_curves,
    pack_routes,
)
from rental_env.support import Array, Floats, Ints, frozen, offsets

RATE, STRETCH = range(2)


# The expected units of a night are sums of so many parts of a unit, which floats add exactly.
PARTS_OF_A_UNIT = 1024


class Terms(NamedTuple):
    """The calendars of those instances. `Stays` describes the arrays that they come from."""

    periods_per_day: int
    longest_lead: int
    limit: Ints  # (resources,)
    walk_cost: Floats  # (instances,)
    fee_factor: Floats  # (instances, days, longest stay + 1)
    check_in: Floats  # (rows, all days, ahead): a request's chances, summed along the last axis
    nights: Floats  # (rows, longest stay): the same
    cancel: Floats  # (rows, longest lead + 1), as are the next two
    show: Floats
    believed: Floats  # the seller's forecast of `show`, in parts of a unit


class Rows(NamedTuple):
    """The replays of those instances, end to end. An instance that is only a model has no rows."""

    start: Ints  # (instances + 1,): each one's first row
    share: Floats  # (instances,)
    entries: Array  # of `ROW`, whose `tie_start` counts from the instance's first row


class Tables(NamedTuple):
    """One or more instances of the same shape. Type `z` of instance `k` is row `k * types + z`."""

    horizon: int
    types: int
    dynamic: bool  # products that are out are dropped from the offer
    shared: bool  # product i is not simply resource i
    first_stock: Ints  # (resources,)
    uses: Ints  # as in `Usage`
    pool: Ints  # (products,): whose slots its rentals take. See `Sizes`.
    slot_pool: Ints  # (slots,)
    arrival: Floats  # (instances * horizon, types), summed along the types
    fees: Floats  # (rows, products)
    duration: Ints  # (rows, products): a curve
    first_lead: int  # add a row to it for the curve of the lead time plus 1
    curves: SurvivalCurves
    factors: Floats  # (copies, types, 2): on arrivals and on lengths; no copies without an error
    terms: Terms  # None without a calendar, where no kernel reads it
    routes: PackedRoutes | None  # None without one-way trips
    rows: Rows  # None without `own_fees`, where no kernel reads it
    held: Holdings | None  # the `start`, which all the instances share


class Choices(NamedTuple):
    """How their customers choose, and which offers are feasible."""

    models: PackedChoice
    by_copy: bool  # whether type z of copy b is row `b * types + z`, as with hidden tastes
    # (2, rows + 1, products): products by falling fee, and the same within each group in turn.
    by_fee: Ints | None  # The last row is for nobody. None if every offer is feasible.


_built: weakref.WeakKeyDictionary[Instance, tuple[Tables, Choices]] = weakref.WeakKeyDictionary()


def tables_of(instance: Instance) -> tuple[Tables, Choices]:
    """Built once for an instance, since that takes time in proportion to its horizon."""
    if instance not in _built:
        _built[instance] = build_tables([instance])
    return _built[instance]


def build_tables(instances: Sequence[Instance]) -> tuple[Tables, Choices]:
    first = instances[0]
    durations = [d for x in instances for d in x.durations]
    sizes = sizes_of(first)
    leads = [lead for x in instances for lead in x.leads] if sizes.leads else []
    first_curve = offsets([len(x.durations) for x in instances])
    routes = [x.routes for x in instances if x.routes]
    tables = Tables(
        horizon=first.horizon,
        types=len(first.types),
        dynamic=first.substitution == "dynamic" and not sizes.leads,
        shared=not first.usage.one_to_one,
        first_stock=first.capacity,
        uses=first.usage.uses,
        pool=frozen(sizes.pools, np.int32),
        slot_pool=frozen(np.repeat(np.arange(len(sizes.rentals)), sizes.rentals), np.int32),
        arrival=_stack([x.arrival.cumsum(axis=1) for x in instances], np.float64),
        fees=_stack([x.fees for x in instances], np.float64),
        duration=_stack(
            [x.duration_index + first_curve[k] for k, x in enumerate(instances)], np.int64
        ),
        first_lead=len(durations),
        curves=pack_curves(
            durations + leads, first.horizon, max(x.longest_draw for x in instances)
        ),
        factors=frozen(np.zeros((0, 0, 2)), np.float64),
        terms=cast(Terms, _terms(instances)),
        routes=pack_routes(routes) if routes else None,
        rows=cast(Rows, _rows(instances) if first.own_fees else None),
        held=first.holdings,
    )
    return tables, _choices(instances, tables.fees)


def _terms(instances: Sequence[Instance]) -> Terms | None:
    if not (each := [x.stays for x in instances if x.stays]):
        return None
    show = _stack([x.show for x in each], np.float64)
    return Terms(
        periods_per_day=each[0].periods_per_day,
        longest_lead=each[0].longest_lead,
        limit=instances[0].booking_limit,
        walk_cost=frozen([x.walk_cost for x in each], np.float64),
        fee_factor=frozen([x.fee_factor for x in each], np.float64),
        check_in=_stack([_up_to_1(x.asked().swapaxes(0, 1)) for x in each], np.float64),
        nights=_stack([_up_to_1(x.nights) for x in each], np.float64),
        cancel=_stack([x.cancel for x in each], np.float64),
        show=show,
        believed=frozen(np.round(show * PARTS_OF_A_UNIT) / PARTS_OF_A_UNIT, np.float64),
    )


def _rows(instances: Sequence[Instance]) -> Rows:
    each = [np.zeros(0, ROW) if x.rows is None else x.rows for x in instances]
    return Rows(
        start=offsets([len(rows) for rows in each]),
        share=frozen([x.replay.share if x.replay else 1 for x in instances], np.float64),
        entries=frozen(np.concatenate(each), ROW),
    )


def _up_to_1(weights: Floats) -> Floats:
    sums = weights.cumsum(axis=-1)
    return np.divide(sums, sums[..., -1:], out=np.ones(sums.shape), where=sums[..., -1:] > 0)


def believing(tables: Tables, told: Tables) -> Tables:
    """With the cancellations that the seller expects taken from another instance."""
    terms = tables.terms and tables.terms._replace(believed=told.terms.believed)
    return tables._replace(terms=terms)


def _choices(instances: Sequence[Instance], fees: Floats) -> Choices:
    each = [x.demand.packed for x in instances]
    models = each[0]._replace(
        kind=_stack([c.kind for c in each], np.int64),
        start=offsets(np.concatenate([np.diff(c.start) for c in each])),
        rows=_stack([c.rows for c in each], np.float64),
        general=any(c.general for c in each) or None,
    )
    if is_unrestricted(models):
        return Choices(models, False, None)
    falling = -np.vstack([fees, np.zeros(fees.shape[1])])
    groups = np.broadcast_to(instances[0].groups, falling.shape)
    by_fee = np.lexsort([falling]), np.lexsort([falling, groups])
    return Choices(models, False, frozen(by_fee, np.int64))


def _stack(arrays: list[Any], dtype: type[np.generic]) -> Array:
    return frozen(np.concatenate(arrays) if len(arrays) > 1 else arrays[0], dtype)


def difference_in_shape(instance: Instance, other: Instance) -> str | None:
    """What keeps two instances from sharing observations and actions, if anything does."""

    def shape(x: Instance) -> dict[str, Any]:
        stays = x.stays
        return {
            "calendar's days or periods": stays and (stays.days, stays.periods_per_day),
            "longest lead or stay": stays and (stays.longest_lead, stays.longest_stay),
            "horizon": x.horizon,
            "capacities": x.capacity.tolist(),
            "use of `returns_to`": x.routes is None,
            "limits on bookings" if stays else "stations": x.booking_limit.tolist(),
            "use of resources": x.usage.uses.tobytes(),
            "exclusive groups": x.groups.tobytes(),
            "number of types": len(x.types),
            "feasible offers": (x.demand.packed.max_offer, x.demand.packed.grown.tobytes()),
            "longest lead": ring_size(x),
            "use of cancellation": x.substitution == "cancel",
            "use of `own_fees`, which a replay has": x.own_fees,
            "kind": x.kind,
            "`start`": x.holdings and [column.tobytes() for column in x.holdings],
        }

    ours, theirs = shape(instance), shape(other)
    return next((what for what in ours if ours[what] != theirs.get(what)), None)
