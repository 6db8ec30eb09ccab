"""The baseline policies, by name."""

import inspect
from collections.abc import Callable
from typing import Any

from baselines.common import NotApplicable, one_thread, split
from baselines.policies.cited import Decomposition, Greedy, InventoryBalancing, LinearValue, Rollout
from baselines.policies.core import Policy
from baselines.policies.ours import BidPrice, Lookahead, OfferAll, Optimal, Random
from baselines.policies.paper import (
    SimBooking,
    SimHybridI,
    SimHybridII,
    SimInfusion,
    SimOptDis,
    SimRandom,
)
from rental_env.problem import Instance, InstanceLike, load_instance
from rental_env.support import check_options, check_seed, unknown

POLICIES: dict[str, type[Policy]] = {
    "offer-all": OfferAll,
    "random": Random,
    "greedy": Greedy,
    "inventory-balancing": InventoryBalancing,
    "bid-price": BidPrice,
    "linear-value": LinearValue,
    "rollout": Rollout,
    "decomposition": Decomposition,
    "sim-random": SimRandom,
    "sim-infusion": SimInfusion,
    "sim-optdis": SimOptDis,
    "sim-hybrid-i": SimHybridI,
    "sim-hybrid-ii": SimHybridII,
    "sim-booking": SimBooking,
    "lookahead": Lookahead,
    "optimal": Optimal,
}

Builder = Callable[[Instance, int], Any]  # from an instance and a seed to a policy

SLOW = ("sim-hybrid-ii", "lookahead", "optimal")


def default_options(name: str) -> dict[str, Any]:
    if name not in POLICIES:
        raise ValueError(unknown("policy", name, POLICIES))
    _, *options = inspect.signature(POLICIES[name]).parameters.values()
    return {option.name: option.default for option in options}


def make(name: str, instance: InstanceLike, seed: int = 0, **options: Any) -> Policy:
    """Build a baseline for an instance. `seed` is for the policy's own coins."""
    check_options(name, options, default_options(name))
    instance, seed = load_instance(instance), check_seed(seed)
    try:
        with one_thread():
            policy = POLICIES[name](instance, **options)
    except NotApplicable as error:
        raise NotApplicable(f"{name} does not apply to {instance.name!r}: {error}") from None
    policy.set_random_seed(seed)
    return policy


def baseline_builder(spec: str) -> Builder:
    """Checks the name and the options' names now, and builds later."""
    name, options = split(spec)
    check_options(name, options, ["seed", *default_options(name)])
    return lambda instance, seed: make(name, instance, **{"seed": seed, **options})
