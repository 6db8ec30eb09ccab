"""The baseline policies, by name."""

import inspect
from typing import Any

from baselines.errors import NotApplicable
from baselines.policies.base import Policy
from baselines.policies.bid_price import BidPrice
from baselines.policies.decomposition import Decomposition
from baselines.policies.greedy import Greedy
from baselines.policies.inventory_balancing import InventoryBalancing
from baselines.policies.linear_value import LinearValue
from baselines.policies.lookahead.policy import Lookahead
from baselines.policies.naive import OfferAll, Random
from baselines.policies.optimal import Optimal
from baselines.policies.rollout import Rollout
from baselines.policies.sim_hybrid_i import SimHybridI
from baselines.policies.sim_hybrid_ii import SimHybridII
from baselines.policies.sim_infusion import SimInfusion
from baselines.policies.sim_optdis import SimOptDis
from baselines.policies.sim_random import SimBooking, SimRandom
from baselines.repeatable import one_thread
from rental_env.files import InstanceLike, load_instance
from rental_env.schema import check_options, unknown
from rental_env.streams import check_seed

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
