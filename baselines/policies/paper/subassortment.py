"""The paper's Procedure 1: a random subset of an offer that hits target choice probabilities."""

from rental_env.problem import PackedChoice, probabilities
from rental_env.support import Bools, Floats, compiled


@compiled
def sample_subassortment(
    choice: PackedChoice, z: int, offer: Bools, targets: Floats, uniforms: Floats, chances: Floats
) -> None:
    """Narrow `offer` so that each product in it is taken with its target probability on average.

    No target may exceed the product's chance in `offer`. Each round of the recursion uses one of
    `uniforms`, one a product being enough. `targets` and `chances` are overwritten.
    """
    for u in uniforms:
        probabilities(choice, z, offer, chances)
        # The j* products with the highest ratio of target to chance are those whose ratio beats u.
        narrowed = False
        for i in range(len(offer)):
            dropped = (chances[i] > 0) & (targets[i] <= u * chances[i])
            narrowed |= dropped
            offer[i] &= not dropped
            targets[i] = chances[i]
        if not narrowed:
            return
