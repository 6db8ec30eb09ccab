"""The choice models and feasible offers of an instance, as arrays for compiled code."""

from typing import NamedTuple

import numpy as np

from rental_env.support import (
    POLL_WORK,
    Bools,
    Floats,
    Ints,
    compiled_inline,
    frozen,
    offsets,
    poll,
)

MNL, MIXED_MNL, NESTED_LOGIT, RANKED_LISTS, MARKOV_CHAIN, LISTED = range(6)
IN_ORDER, GROUP = range(2)  # rows of `groups`


class PackedChoice(NamedTuple):
    """Type `z` owns `rows[start[z]:start[z + 1]]`. Each model's `rows` method says what they hold.

    With a user's class, the feasible offers are numbered from 0, the empty one, and `grown[k, i]`
    is the number of offer `k` plus product `i`, or -1 if that is not feasible.
    """

    kind: Ints  # (types,)
    start: Ints  # (types + 1,)
    rows: Floats  # (rows, products + 2)
    max_offer: int
    grown: Ints  # (offers, products); no rows without a user's class
    groups: Ints  # (2, products): the products group by group, and each one's group; or no columns
    # None if all types choose by plain MNL. Kernels are then compiled without the other models.
    general: bool | None


def pack_groups(groups: Ints) -> Ints:
    if len(set(groups.tolist())) == len(groups):
        return frozen(np.zeros((2, 0)), np.int64)
    return frozen([np.argsort(groups, kind="stable"), groups], np.int64)


def with_tastes(choice: PackedChoice, types: Ints, tastes: Floats) -> PackedChoice:
    """Type k of the result is `types[k]`, with its logit weights times `tastes[k]`."""
    counts = np.diff(choice.start)[types]
    start = offsets(counts)
    rows = choice.rows[np.arange(start[-1]) + (choice.start[types] - start[:-1]).repeat(counts)]
    rows[:, :-2] *= tastes.repeat(counts, axis=0)
    return choice._replace(
        kind=frozen(choice.kind[types], np.int64), start=start, rows=frozen(rows, np.float64)
    )


@compiled_inline
def grow(choice: PackedChoice, node: int, product: int) -> int:
    """Add a product to the offer that `node` stands for. 0 is empty, and -1 is infeasible.

    A node need not know which groups are taken, so ask `has_rival` too.
    """
    if len(choice.grown):
        return int(choice.grown[node, product])
    return node + 1 if node < choice.max_offer else -1


@compiled_inline
def is_unrestricted(choice: PackedChoice) -> bool:
    """Whether every offer is feasible."""
    return choice.max_offer == choice.grown.shape[1] and not choice.grown.size + choice.groups.size


@compiled_inline
def has_rival(groups: Ints, offer: Bools, product: int) -> bool:
    """Whether the offer holds another product of this one's group."""
    found = False
    for i in range(groups.shape[1]):
        found |= offer[i] & (i != product) & (groups[GROUP, i] == groups[GROUP, product])
    return found


@compiled_inline
def locate(choice: PackedChoice, offer: Bools) -> int:
    """The node of a whole offer, or -1 if it is infeasible."""
    node, last = 0, -1
    for place in range(choice.groups.shape[1]):
        member = choice.groups[IN_ORDER, place]
        if offer[member]:
            if choice.groups[GROUP, member] == last:
                return -1
            last = choice.groups[GROUP, member]
    for i in range(len(offer)):
        if offer[i] and node >= 0:
            node = grow(choice, node, i)
    return node


@compiled_inline
def pace(work: int, choice: PackedChoice, z: int, passes: int) -> int:
    """`work` plus some passes over type `z`'s parameters. Polls, and restarts, when it is much."""
    work += passes * (choice.start[z + 1] - choice.start[z]) * choice.rows.shape[1]
    if work < POLL_WORK:
        return work
    poll()
    return 0


@compiled_inline
def expected_fee(chances: Floats, net: Floats) -> float:
    """No oracle offers a product at a loss, so a negative net fee counts as 0."""
    total = 0.0
    for i in range(len(net)):
        total += chances[i] * max(net[i], 0.0)
    return total
