"""The algorithms of Stable-Baselines3 and its contrib package, and which of them made a model."""

from collections.abc import Mapping
from typing import Any

import sb3_contrib
import stable_baselines3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy

ALGORITHMS: dict[str, Any] = {
    "ppo": stable_baselines3.PPO,
    "a2c": stable_baselines3.A2C,
    "dqn": stable_baselines3.DQN,
    "sac": stable_baselines3.SAC,
    "td3": stable_baselines3.TD3,
    "ddpg": stable_baselines3.DDPG,
    "maskable-ppo": sb3_contrib.MaskablePPO,
    "recurrent-ppo": sb3_contrib.RecurrentPPO,
    "trpo": sb3_contrib.TRPO,
    "qrdqn": sb3_contrib.QRDQN,
    "tqc": sb3_contrib.TQC,
    "crossq": sb3_contrib.CrossQ,
    "ars": sb3_contrib.ARS,
}
OWN_ALGORITHMS = "cost-net", "values"  # which are not Stable-Baselines3's


def algorithms_for(policy_class: type) -> list[str]:
    """Those whose own network is this class or its nearest ancestor. They all act alike."""
    for ancestor in policy_class.__mro__:
        names = [
            name for name, kind in ALGORITHMS.items() if ancestor in kind.policy_aliases.values()
        ]
        if names:
            return names
    return []


def algorithm_of(policy_class: type, attributes: Mapping[str, Any]) -> str | None:
    """Where several algorithms share a network, a model's attributes tell them apart."""
    names = algorithms_for(policy_class)
    if "a2c" in names:
        telling = {"clip_range": "ppo", "cg_max_steps": "trpo", "normalize_advantage": "a2c"}
        return next((name for key, name in telling.items() if key in attributes), "ppo")
    if "ddpg" in names:
        plain = (attributes.get("policy_delay"), attributes.get("target_noise_clip")) == (1, 0)
        return "ddpg" if plain else "td3"
    return names[0] if names else None


def is_live_model(thing: Any) -> bool:
    """Whether this is a model or its network. One with a user's `predict` is their policy."""
    if not isinstance(thing, BaseAlgorithm | BasePolicy):
        return False
    package = getattr(thing.predict, "__module__", "").partition(".")[0]
    return package in ("stable_baselines3", "sb3_contrib")
