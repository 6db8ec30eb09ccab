"""The exact best online policy, for small instances."""

import numpy as np

from baselines.bounds import MOST_STATES, solve_online
from baselines.common import NotApplicable
from baselines.policies.core import Policy
from rental_env.engine import View
from rental_env.problem import ONE_WAY, WALK_IN, Instance
from rental_env.support import Bools, Positive, checked


class Optimal(Policy):
    """The exact best online policy, by dynamic programming. Small instances only."""

    shown_in = ()  # it is slow
    observation = "ledger"
    plays = WALK_IN, ONE_WAY
    memoryless = True

    @checked
    def __init__(self, instance: Instance, max_states: Positive = MOST_STATES) -> None:
        super().__init__(instance)
        if instance.forecast_error:
            raise NotApplicable("its dynamic program does not cover forecast error")
        if instance.own_fees:
            raise NotApplicable("its dynamic program does not cover customers' own fees")
        self._solution = solve_online(instance, min(max_states, MOST_STATES))

    def act(self, view: View) -> Bools:
        space, offers, _ = self._solution
        period = view.period.clip(0, self.instance.horizon - 1)
        bits = offers[period, view.customer, space.locate(view)] * (view.customer >= 0)[:, None]
        return np.unpackbits(bits, axis=1, count=len(self.instance.products)).view(bool)
