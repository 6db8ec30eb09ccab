"""The choice models and feasible offers of an instance, as arrays for compiled code."""

from typing import Any, NamedTuple

from rental_env.support import POLL_WORK, Floats, Ints, compiled_inline, poll

MNL, MIXED_MNL, NESTED_LOGIT, RANKED_LISTS, MARKOV_CHAIN, LISTED = range(6)


class PackedChoice(NamedTuple):
    """Type `z` owns `rows[start[z]:start[z + 1]]`. Each model's `rows` method says what they hold.

    With a user's class, the feasible offers are numbered from 0, the empty one, and `grown[k, i]`
    is the number of offer `k` plus product `i`, or -1 if that is not feasible.
    """

    kind: Ints  # (types,)
    start: Ints  # (types + 1,)
    rows: Floats  # (rows, products + 2)
    max_offer: int
    grown: Ints  # (offers, products); no rows when `max_offer` is the only rule


@compiled_inline
def grow(choice: PackedChoice, node: Any, product: Any) -> Any:
    """Add a product to the offer that `node` stands for. 0 is empty, and -1 is infeasible."""
    if len(choice.grown):
        return int(choice.grown[node, product])
    return node + 1 if node < choice.max_offer else -1


@compiled_inline
def locate(choice: PackedChoice, offer: Any) -> Any:
    """The node of a whole offer, or -1 if it is infeasible."""
    node = 0
    for i in range(len(offer)):
        if offer[i] and node >= 0:
            node = grow(choice, node, i)
    return node


@compiled_inline
def pace(work: Any, choice: PackedChoice, z: Any, passes: Any) -> Any:
    """`work` plus some passes over type `z`'s parameters. Polls, and restarts, when it is much."""
    work += passes * (choice.start[z + 1] - choice.start[z]) * choice.rows.shape[1]
    if work < POLL_WORK:
        return work
    poll()
    return 0


@compiled_inline
def expected_fee(chances: Floats, net: Floats) -> Any:
    """No oracle offers a product at a loss, so a negative net fee counts as 0."""
    total = 0.0
    for i in range(len(net)):
        total += chances[i] * max(net[i], 0.0)
    return total
