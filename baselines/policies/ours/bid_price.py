"""Bid-price control, the usual use of an LP's duals. It is not in the paper."""

import numpy as np

from baselines.bounds import shared_lp
from baselines.policies.cited import Decomposition, Greedy
from baselines.policies.core import Policy, for_customer
from rental_env.engine import View
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Floats


class BidPrice(Greedy):
    """Greedy at fees less the LP's price of the capacity that the rental would use."""

    plays = WALK_IN, BOOKING, DATED, ONE_WAY
    needs_lp = True

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        solved = shared_lp(instance).as_solved
        self._costs = solved.costs
        self._fluid = solved.fluid

    def net_fees(self, view: View) -> Floats:
        costs = for_customer(self._costs, view, self._fluid)
        # Many fees equal their price exactly. Accept those, rather than let rounding decide.
        return super().net_fees(view) - costs * (1 - 1e-6 * np.sign(costs))


def usual_planner(instance: Instance) -> type[Policy]:
    """`decomposition`, or for a kind that it does not play, `bid-price`."""
    return Decomposition if instance.kind in Decomposition.plays else BidPrice
