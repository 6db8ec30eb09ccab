"""The baseline policies, by name."""

import inspect
from dataclasses import dataclass
from typing import Any

from baselines.common import NotApplicable, one_thread
from baselines.policies.cited import (
    Backpressure,
    Decomposition,
    Greedy,
    InventoryBalancing,
    LinearValue,
    Rollout,
)
from baselines.policies.core import Place, Policy
from baselines.policies.ours import (
    Adaptive,
    BidPrice,
    CostNet,
    Informed,
    Keep,
    Lookahead,
    NetCard,
    OfferAll,
    Optimal,
    Random,
    Static,
)
from baselines.policies.paper import (
    SimBooking,
    SimHybridI,
    SimHybridII,
    SimInfusion,
    SimOptDis,
    SimRandom,
)
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.support import check_options, check_seed, check_values, split, unknown

POLICIES: dict[str, type[Policy]] = {
    "offer-all": OfferAll,
    "random": Random,
    "static": Static,
    "keep": Keep,
    "greedy": Greedy,
    "inventory-balancing": InventoryBalancing,
    "backpressure": Backpressure,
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
    "cost-net": CostNet,
    "optimal": Optimal,
    "adaptive": Adaptive,
    "informed": Informed,
}


def shown_in(place: Place) -> list[str]:
    return [name for name, policy in POLICIES.items() if place in policy.shown_in]


def default_options(name: str) -> dict[str, Any]:
    if name not in POLICIES:
        raise ValueError(unknown("policy", name, POLICIES))
    _, *options = inspect.signature(POLICIES[name]).parameters.values()
    return {option.name: option.default for option in options}


def make(name: str, instance: InstanceLike, seed: int = 0, **options: Any) -> Policy:
    """Build a baseline policy.

    Args:
        name: One of those in `rental-env list`, such as "decomposition".
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        seed: For the policy's own coins.
        **options: The policy's own, such as `gamma` for "sim-random".

    Returns:
        A policy whose `predict` takes observations of the kind that its `observation` names.

    Raises:
        NotApplicable: The policy is not defined for this instance, or would be too large.
        ValueError: The name, an option or the instance is not valid.
    """
    return Baseline(name, {"seed": seed, **options}).build(load_instance(instance))


@dataclass(frozen=True)
class Baseline:
    """A policy's name and options, checked at once and built later."""

    name: str
    options: dict[str, Any]
    files = ()

    def __post_init__(self) -> None:
        check_options(self.name, self.options, ["seed", *default_options(self.name)])
        check_values(POLICIES[self.name].__init__, self.options)
        check_seed(self.options.get("seed", 0))

    @staticmethod
    def read(spec: str) -> "Baseline":
        """From text such as `sim-random:gamma=0.2`."""
        return Baseline(*split(spec))

    def build(self, instance: Instance, seed: int = 0) -> Policy:
        """A `seed` among the options comes first."""
        options = dict(self.options)
        seed = check_seed(options.pop("seed", seed))
        try:
            with one_thread():
                policy = POLICIES[self.name](instance.without_rows, **options)
        except NotApplicable as error:
            raise NotApplicable(
                f"{self.name} does not apply to {instance.name!r}: {error}"
            ) from None
        policy.set_random_seed(seed)
        return policy


def cost_net(card: NetCard, instance: Instance, name: str = "cost-net") -> CostNet:
    """A trained network on an instance, on top of its warm start."""
    try:
        base = Baseline.read(card.warm_start).build(instance) if card.warm_start else None
        policy = CostNet(instance.without_rows, trial=False).holding(card, base)
    except NotApplicable as error:
        raise NotApplicable(f"{name} does not apply to {instance.name!r}: {error}") from None
    policy.name = name
    return policy
