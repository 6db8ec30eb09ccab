"""Sim+OPTDis: the paper's algorithm with inventory-dependent thresholds."""

from baselines.bounds import LPSolution, usual_fluid
from baselines.common import NotApplicable
from baselines.policies.core import StockValues, require_single_units
from baselines.policies.paper.simulation import SimulationPolicy
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Bools, Flag


class StockThresholds:
    """The best discarding rule for a product that never returns."""

    def __init__(self, instance: Instance, lp: LPSolution) -> None:
        # The margin accepts ties, which the table's rounding would otherwise decide.
        self._fees = instance.fees * (1 + 1e-6)
        self._values = StockValues(lp.outline.fluid)
        self._values.solve_for_sales(lp.outline.sales, selective=True)

    def __call__(self, view: View) -> Bools:
        return self._fees.take(view.customer, axis=0) >= self._values.cost(view)


class SimOptDis(SimulationPolicy):
    """Samples the LP's assortment and discards by the stock left. Only without returns."""

    shown_in = ("compare",)

    def __init__(self, instance: Instance, post_process: Flag = True) -> None:
        self._require_kind(instance)
        require_single_units(instance)
        returns = usual_fluid(instance).returns
        if returns.any():
            name = instance.products[returns.argmax()].name
            raise NotApplicable(f"its thresholds assume that nothing returns, and {name!r} does")
        super().__init__(instance, post_process)
        self._thresholds = StockThresholds(instance, self.lp)

    def accepts(self, view: View) -> Bools:
        return self._thresholds(view)
