"""How long an episode is, which a learner finds out by stepping one."""

from typing import Any, NamedTuple

import numpy as np

_BUSIEST = 3  # times the steps of one replay, which no other is expected to exceed


class Clock(NamedTuple):
    horizon: int
    steps: int  # of an episode. Replays differ, and this is one of them.
    is_replay: bool  # whose idle periods are to be skipped

    @staticmethod
    def of(make_env: Any) -> "Clock":
        """After one period, the share 1 / horizon of the time has gone."""
        env = make_env()
        layout = env.unwrapped.layout
        nothing = np.zeros(env.action_space.n)
        observation = env.reset()[0]
        while not observation[layout["time"]].item():  # a replay's rows may share a period
            observation = env.step(nothing)[0]
        horizon = round(1 / observation[layout["time"]].item())
        if "fee_level" not in layout:
            return Clock(horizon, horizon, False)
        env = make_env(skip_idle=True)
        env.reset()
        requests = 1
        while not env.step(nothing)[2]:
            requests += 1
        return Clock(horizon, requests, True)

    @property
    def most_steps(self) -> int:
        """Those to allow for an episode."""
        return _BUSIEST * self.steps if self.is_replay else self.steps
