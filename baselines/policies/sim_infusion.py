"""Sim+Infusion: the paper's Algorithm 2."""

from baselines.policies.base import for_customer
from baselines.policies.simulation import SimulationPolicy
from baselines.policies.unit_values import unit_values
from rental_env.arrays import Bools
from rental_env.instance import Instance
from rental_env.observations import View

_TIE = 1e-9  # a fee this close to its threshold, relatively, equals it and is accepted


class SimInfusion(SimulationPolicy):
    """Samples the LP's assortment and discards products whose fee is below a unit's value."""

    def __init__(self, instance: Instance, post_process: bool = True) -> None:
        super().__init__(instance, post_process)
        values = unit_values(self.lp.plan.flows, lambda t, _: self.lp.sales[:, t])
        self.assured_revenue = instance.capacity * values.first  # by product
        self._accepted = values.net_fees >= -_TIE * instance.fees[:, None]

    def accepts(self, view: View) -> Bools:
        return for_customer(self._accepted, view)
