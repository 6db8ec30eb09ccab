"""A policy of your own. Run this file, or from its folder:

rental-env compare --policy own_policy:Reserve --policy greedy
"""

from typing import Any

import numpy as np

import baselines
import rental_env


class Reserve:
    """Keeps the last quarter of each product for the types that pay above its average."""

    observation = "compact"  # time, then the type as one-hot, then each product's share on hand

    def __init__(self, instance: rental_env.Instance) -> None:
        self.pays_well = instance.fees > instance.fees.mean(axis=0)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, None]:
        types = len(self.pays_well)
        customer = observation[..., 1 : 1 + types].argmax(axis=-1)
        on_hand = observation[..., 1 + types :]
        return (on_hand > 0.25) | self.pays_well[customer], None


if __name__ == "__main__":
    instance = rental_env.make_scenario("rental")
    revenue = baselines.evaluate(Reserve(instance), instance).mean
    print(f"reserve: {revenue / baselines.expected_lp(instance).value:.3f} of the LP")
