"""Kernels from what the agent asked to offer to what the customer is shown."""

from rental_env.engine.availability import mark_available
from rental_env.engine.info import INFEASIBLE, UNAVAILABLE
from rental_env.engine.state import State
from rental_env.engine.tables import Tables
from rental_env.problem import GROUP, PackedChoice, grow
from rental_env.support import Bools, Ints, bit, compiled_inline, index


@compiled_inline
def drop_unavailable(
    tables: Tables, state: State, actions: Bools, shown: Bools, info: Ints
) -> None:
    """Only under dynamic substitution. Flat loops let the compiler do many flags at once."""
    (copies, n), asked, on = shown.shape, actions.flat, shown.flat
    if not tables.dynamic:
        for b in range(copies):
            for i in range(n):
                shown[b, i] = actions[b, i]
        return
    mark_available(tables.uses, tables.shared, state.stock, shown)
    for k in range(copies * n):  # `shown` first marks what is dropped
        on[k] = asked[k] > on[k]
    for b in range(copies):
        dropped = 0
        for i in range(n):
            dropped += shown[b, i]
        info[UNAVAILABLE, b] = dropped * (state.period[b] < tables.horizon)
    for k in range(copies * n):
        on[k] ^= asked[k]


@compiled_inline
def keep_feasible(
    by_fee: Ints | None,
    models: PackedChoice,
    tables: Tables,
    state: State,
    rows: Ints,
    shown: Bools,
    info: Ints,
) -> None:
    """Keep products by falling fee while the offer stays feasible. `rows` is scratch."""
    if by_fee is None:
        return
    for b in range(len(rows)):  # of `by_fee`, or -1 if the episode is over
        z = state.customer[b]
        nobody = len(tables.fees) if state.period[b] < tables.horizon else -1
        rows[b] = state.instance[b] * tables.types + z if z >= 0 else nobody
    listed = len(models.grown) > 0  # a listing knows the groups too
    if models.groups.shape[1] and not listed:
        _keep_one_of_each_group(by_fee[1], models.groups, rows, shown, info)
    if models.max_offer < shown.shape[1] or listed:
        _keep_while_feasible(by_fee[0], models, rows, shown, info)


@compiled_inline
def _keep_one_of_each_group(
    by_fee: Ints, groups: Ints, rows: Ints, shown: Bools, info: Ints
) -> None:
    for b in range(len(shown)):
        order, taken, dropped = by_fee[rows[b]], -1, 0
        for place in range(len(order)):
            i = index(order[place])
            on, group = bit(shown[b, i]), groups[GROUP, i]
            shown[b, i] = on & (group != taken)
            dropped += on & (group == taken)
            taken += on * (group - taken)
        info[INFEASIBLE, b] = dropped * (rows[b] >= 0)


@compiled_inline
def _keep_while_feasible(
    by_fee: Ints, models: PackedChoice, rows: Ints, shown: Bools, info: Ints
) -> None:
    for b in range(len(shown)):
        order, node = by_fee[rows[b]], 0
        for place in range(len(order) if rows[b] >= 0 else 0):
            i = order[place]
            if shown[b, i]:
                larger = grow(models, node, i)
                if larger < 0:
                    shown[b, i] = False
                    info[INFEASIBLE, b] += 1
                else:
                    node = larger
