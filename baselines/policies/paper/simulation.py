"""The frame of the paper's policies: simulate the LP, discard, post-process."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from baselines.bounds import shared_lp
from baselines.policies.core import Policy, start_period
from baselines.policies.paper.subassortment import sample_subassortment
from rental_env.engine import View, can_sell
from rental_env.problem import WALK_IN, Instance, PackedChoice
from rental_env.support import Bools, Flag, Floats, Ints, checked, compiled, index, uniform


def _check_gamma(gamma: Any) -> Any:
    number = isinstance(gamma, int | float) and not isinstance(gamma, bool)
    if gamma != "theory" and not (number and 0 <= gamma <= 1):
        raise ValueError(f"should be a probability or 'theory' (got {gamma!r})")
    return gamma


Gamma = Annotated[float | Literal["theory"], BeforeValidator(_check_gamma)]


class SimulationPolicy(Policy):
    """A subclass sets the chance of discarding each product, says what it accepts, or both."""

    plays: tuple[str, ...] = (WALK_IN,)
    memoryless = randomises = True

    @checked
    def __init__(self, instance: Instance, post_process: Flag = True) -> None:
        super().__init__(instance)
        self.lp = shared_lp(instance)
        self.discard_chance = np.zeros(len(instance.products))
        # Under cancellation the whole sample stays on show, so there is nothing to correct.
        self._post_process = post_process and instance.substitution != "cancel"

    def accepts(self, view: View) -> Bools | bool:
        """(batch, products): which products the discarding rule would keep."""
        return True

    def act(self, view: View) -> Bools:
        plan = self.lp.plan
        offers = can_sell(self.instance, view) & self.accepts(view)
        sampled = np.zeros(len(offers), dtype=np.int64)
        _simulate(
            self.instance.demand.packed,
            (plan.support, plan.weights, plan.pool.offers, plan.pool.chances),
            view.customer,
            start_period(view) // plan.fluid.stride,
            self.discard_chance,
            self._post_process,
            int(self.rng.integers(2**63)),
            sampled,
            offers,
            np.empty((3, offers.shape[1])),
        )
        if view.desk is not None:
            offers[view.desk >= 0] = True
        if self.instance.substitution == "cancel":
            return np.hstack([plan.pool.offers[sampled], offers])
        return offers


@compiled
def _simulate(
    choice: PackedChoice,
    plan: tuple[Ints, Floats, Bools, Floats],
    customer: Ints,
    period: Ints,
    discard_chance: Floats,
    post_process: bool,
    key: int,
    sampled: Ints,
    offers: Bools,
    scratch: Floats,
) -> None:
    """`offers` comes in as the products that may be kept, and goes out as those offered."""
    support, weights, assortments, planned = plan
    n = offers.shape[1]
    targets = scratch[0]
    uniforms = scratch[1]
    for b in range(len(offers)):
        z = customer[b]
        t = period[b]
        coins = b * (2 * n + 1)
        # Simulation
        if z >= 0:
            u = uniform(key, coins)
            reached = 0.0
            slot = 0
            for other in range(support.shape[2]):
                reached += weights[z, t, other]
                slot += reached <= u
            sampled[b] = support[z, t, slot] if slot < support.shape[2] else 0
        # Discarding
        k = index(sampled[b])
        discarded = False
        left = False
        for i in range(n):
            kept = offers[b, i] & assortments[k, i]
            if discard_chance[i] > 0:
                kept &= uniform(key, coins + 1 + i) >= discard_chance[i]
            offers[b, i] = kept
            discarded |= assortments[k, i] ^ kept
            left |= kept
        # Post-processing
        if post_process & discarded & left:
            for i in range(n):
                targets[i] = planned[k, i]
                uniforms[i] = uniform(key, coins + 1 + n + i)
            sample_subassortment(choice, z, offers[b], targets, uniforms, scratch[2])
