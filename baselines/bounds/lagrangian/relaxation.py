"""The problem taken apart by resource, after Topaloglu (2009).

Give each resource a copy of every customer who might use it, and split each fee among the copies:

    sum over r of share[t, z, i, r] = fee[z, i].

Resource r then solves, alone and exactly, with its own state x and a free choice of offer S,

    V[r, t](x) = idle(x) + sum over z of arrival[t, z] * max over S of
                 sum over i of chance[z, S, i] * (share[t, z, i, r] - cost[r, t, z, i](x)),

where idle(x) is the mean of V[r, t + 1] if nothing is rented, and a cost is what the rental takes
from that mean. A share may be negative, and a product that does not use r has no cost there.

Any policy's offers are feasible for every copy, and the copies' earnings then add up to its
revenue. So the sum of V[r, 0](empty) bounds every policy, at any shares. That needs nothing of the
durations, except that the states be few enough to list.

A resource with too many states keeps its LP prices instead: rentals pay them out of their fees, and
the bound gains the price of its capacity. That holds at any prices too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.bounds.exact import Kinds, LocalSpace, terms_of, too_large
from baselines.common import NotApplicable, require_empty_start
from rental_env.problem import WALK_IN, Instance
from rental_env.support import Floats, Ints, offsets

_MOST_MOVES = 100_000  # between one resource's states. Listing them takes about a second.
_MOST_VALUES = 20_000_000  # periods times states, or times shares
_MOST_PASS = 2e9  # periods times moves


class Subproblems(NamedTuple):
    """Resources' states lie end to end, as do their outcomes. `LocalSpace` explains the terms."""

    first: Ints  # (resources + 1,): where each one's states begin
    outcome: Ints  # (columns, states), or -1
    ageing_start: Ints  # the sparse matrix from outcomes to states, by rows
    ageing_state: Ints
    ageing_chance: Floats
    # A copy is a resource and a type, and owns one entry for each product that the type may rent.
    copy_resource: Ints
    copy_type: Ints
    copy_start: Ints  # (copies + 1,)
    product: Ints  # (entries,)
    column: Ints  # (entries,): its row of `outcome`, or -1 if it does not use the resource


class Relaxation:
    """`resources` are those with a DP. One more, which has no states, takes the types left over."""

    def __init__(self, instance: Instance) -> None:
        require_empty_start(instance)
        if instance.kind != WALK_IN:
            raise NotApplicable(f"its dynamic programs do not cover {instance.kind}")
        self.instance, matrix = instance, instance.usage.matrix
        kinds = _affordable(instance)
        self.resources = list(kinds)
        self.spaces = [LocalSpace(kind) for kind in kinds.values()]
        self.amounts = [instance.active * matrix[:, r] for r in self.resources]
        served = np.array([amounts.any(axis=1) for amounts in self.amounts]).reshape(
            -1, len(instance.types)
        )
        copies = np.argwhere([*served, instance.active.any(axis=1) & ~served.any(axis=0)])
        self.copy, product = np.nonzero(instance.active[copies[:, 1]])  # of each entry
        self.type = copies[self.copy, 1]
        spaces = [*self.spaces, LocalSpace(Kinds(instance, 0, []))]
        if instance.horizon * max(len(product), sum(s.size for s in spaces)) > _MOST_VALUES:
            raise too_large("values", _MOST_VALUES)
        columns = [self.columns(k) for k in range(len(self.spaces))]
        columns.append(np.full(instance.active.shape, -1))
        ageing = sparse.block_diag([space.ageing for space in spaces], format="csr")
        self.packed = Subproblems(
            offsets([space.size for space in spaces]),
            _joined_outcomes(spaces),
            ageing.indptr.astype(np.int64),
            ageing.indices.astype(np.int64),
            ageing.data,
            copies[:, 0].copy(),
            copies[:, 1].copy(),
            offsets(np.bincount(self.copy, minlength=len(copies))),
            np.ascontiguousarray(product),
            np.array(columns)[copies[self.copy, 0], self.type, product],
        )

    def columns(self, k: int) -> Ints:
        """(types, products): each rental's row of `outcome` on the k-th of `resources`, or -1."""
        columns = np.full(self.amounts[k].shape, -1)
        for rental, terms in terms_of(self.instance, self.amounts[k]).items():
            columns[rental] = self.spaces[k].column[terms]
        return columns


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


def _joined_outcomes(spaces: list[LocalSpace]) -> Ints:
    first = offsets([s.ageing.shape[0] for s in spaces])
    width = max(len(s.outcome) for s in spaces)
    parts = [
        np.where(s.outcome < 0, -1, s.outcome + k) for s, k in zip(spaces, first, strict=False)
    ]
    return np.hstack([np.pad(p, [(0, width - len(p)), (0, 0)], constant_values=-1) for p in parts])
