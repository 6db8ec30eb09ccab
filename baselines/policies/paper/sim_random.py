"""Sim+Random: the paper's Algorithm 1, and its counterpart for advance booking."""

from baselines.common import NotApplicable
from baselines.policies.paper import guarantees
from baselines.policies.paper.simulation import Gamma, SimulationPolicy
from rental_env.problem import BOOKING, Instance
from rental_env.support import Flag, checked


class SimRandom(SimulationPolicy):
    """Samples the LP's assortment and discards each product with probability gamma."""

    @checked
    def __init__(self, instance: Instance, gamma: Gamma = 0.1, post_process: Flag = True) -> None:
        super().__init__(instance, post_process)
        self.details["gamma"] = gamma
        if gamma == "theory":
            if not instance.usage.single_units:
                raise NotApplicable(
                    "the paper's guarantee, and so its gamma, is for products of one unit each"
                )
            rented = instance.usage.touched(self.lp.plan.fluid.active.any(axis=0))
            smallest = min(instance.capacity[rented].tolist(), default=0)
            gamma, _ = guarantees.random_discarding(smallest)
            self.details["gamma*"] = round(gamma, 4)
        self.discard_chance[:] = gamma


class SimBooking(SimRandom):
    """sim-random for advance booking. It honours every booking that it can."""

    shown_in = "compare", "curve"
    refusal = "it is sim-random for a `lead` in periods, and this instance has {kind}"
    plays = (BOOKING,)
