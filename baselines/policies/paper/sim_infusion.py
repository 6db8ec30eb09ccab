"""Sim+Infusion: the paper's Algorithm 2."""

from baselines.bounds import shared_lp
from baselines.common import shared
from baselines.policies.core import (
    UnitValues,
    for_customer,
    require_single_units,
    solve_unit_values,
)
from baselines.policies.paper.simulation import SimulationPolicy
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Bools, Flag

_TIE = 1e-9  # a fee this close to its threshold, relatively, equals it and is accepted


@shared
def _unit_values(instance: Instance) -> UnitValues:
    outline = shared_lp(instance).outline
    return solve_unit_values(outline.fluid, lambda t, _: outline.sales[:, t])


class SimInfusion(SimulationPolicy):
    """Samples the LP's assortment and discards products whose fee is below a unit's value."""

    def __init__(self, instance: Instance, post_process: Flag = True) -> None:
        self._require_kind(instance)
        require_single_units(instance)
        super().__init__(instance, post_process)
        self._values = values = _unit_values(instance)
        self.assured_revenue = instance.capacity * values.first  # by resource
        self._accepted = values.net_fees >= -_TIE * instance.fees[:, None]

    def accepts(self, view: View) -> Bools:
        return for_customer(self._accepted, view, self._values.fluid)
