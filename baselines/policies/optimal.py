"""The exact best online policy, for small instances."""

from baselines.bounds.dynamic_program import solve_online
from baselines.bounds.states import MOST_STATES
from baselines.policies.base import Policy
from rental_env.arrays import Bools
from rental_env.instance import Instance
from rental_env.observations import View
from rental_env.schema import Positive, checked


class Optimal(Policy):
    """The exact best online policy, by dynamic programming. Small instances only."""

    observation = "ledger"
    handles_booking = False

    @checked
    def __init__(self, instance: Instance, max_states: Positive = MOST_STATES) -> None:
        super().__init__(instance)
        self._solution = solve_online(instance, min(max_states, MOST_STATES))

    def act(self, view: View) -> Bools:
        space, offers, _ = self._solution
        period = view.period.clip(0, self.instance.horizon - 1)
        return offers[period, view.customer, space.locate(view)] & (view.customer >= 0)[:, None]
