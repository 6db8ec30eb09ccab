"""Sim+Hybrid(i), from the paper's section on hybrids."""

import numpy as np

from baselines.policies.paper import guarantees
from baselines.policies.paper.sim_infusion import SimInfusion
from baselines.policies.paper.sim_optdis import StockThresholds
from baselines.policies.paper.simulation import Gamma
from rental_env.engine import View
from rental_env.problem import RESOURCE, Instance
from rental_env.support import Bools, Flag, checked

_RULES = np.array(["infusion", "optdis", "random"])  # ties go to the earlier


class SimHybridI(SimInfusion):
    """Gives each resource the discarding rule with the best guarantee."""

    shown_in = "compare", "suite", "profile", "curve"

    @checked
    def __init__(self, instance: Instance, gamma: Gamma = 0.1, post_process: Flag = True) -> None:
        super().__init__(instance, post_process)
        capacities = instance.capacity.tolist()
        resource = instance.usage.uses[:, 0, RESOURCE]
        planned = instance.usage.load((self.lp.outline.sales.sum(axis=1) * instance.fees).sum(0))
        infusion = np.divide(
            self.assured_revenue, planned, out=np.ones(len(planned)), where=planned > 0
        )
        optdis = np.array([guarantees.stock_thresholds(c) for c in capacities])
        best_gamma, random = np.transpose([guarantees.random_discarding(c) for c in capacities])
        ratios = [infusion, optdis * ~self.lp.plan.fluid.resource_returns, random]
        self.rules = _RULES[np.argmax(ratios, axis=0)][resource]
        self._not_infusion = self.rules != "infusion"
        self._not_optdis = self.rules != "optdis"
        self.discard_chance[:] = (self.rules == "random") * (
            best_gamma[resource] if gamma == "theory" else gamma
        )
        self._by_stock = None if self._not_optdis.all() else StockThresholds(instance, self.lp)
        self.details = {"gamma": gamma} | {
            f"products on {rule}": int((self.rules == rule).sum()) for rule in _RULES
        }

    def accepts(self, view: View) -> Bools:
        accepted = super().accepts(view) | self._not_infusion
        if self._by_stock is not None:
            accepted &= self._by_stock(view) | self._not_optdis
        return accepted
