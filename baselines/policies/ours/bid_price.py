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
        # Many fees equal their price exactly. Accept those, rather than let rounding decide.
        self._costs = solved.costs * (1 - 1e-6 * np.sign(solved.costs))
        self._fluid = solved.fluid

    def net_fees(self, view: View) -> Floats:
        return super().net_fees(view) - for_customer(self._costs, view, self._fluid)


def usual_planner(instance: Instance) -> type[Policy]:
    """`decomposition`, or for a kind that it does not play, `bid-price`."""
    return Decomposition if instance.kind in Decomposition.plays else BidPrice
