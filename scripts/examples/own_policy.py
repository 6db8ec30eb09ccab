"""A policy of your own, which is simple rather than strong. Run this file, or from a clone:

rental-env compare --policy scripts/examples/own_policy.py:Reserve:share=0.3 --policy greedy
"""

import numpy as np

import baselines
import rental_env


class Reserve(baselines.Policy):
    """Keeps the last share of each product for the types that pay above its average."""

    def __init__(self, instance: rental_env.Instance, share: float = 0.25) -> None:
        super().__init__(instance)
        self.reserved = share * instance.most_out
        self.pays_well = instance.fees > instance.fees.mean(axis=0)

    def act(self, view: baselines.View) -> np.ndarray:
        left = self.instance.usage.sellable(view.stock)
        return (left > self.reserved) | self.pays_well[view.customer]


if __name__ == "__main__":
    table = baselines.compare("rental", {"reserve": Reserve, "greedy": "greedy"})
    for row in table.itertuples():
        print(f"{row.name}: {row.ratio:.3f} of the LP")
