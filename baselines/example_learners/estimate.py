"""Estimates the problem from random offers, and then plans. For the suite's learner track.

    rental-env suite v2 --learner estimate.py --seeds 3

All its steps go into one estimate of the instance, on which it builds `lookahead`. So its aids are
our planner, and any observation that the planner needs.
"""

from typing import Any

import numpy as np

from baselines.estimation import Clock, Market, estimated_instance, explore
from baselines.policies import Baseline
from rental_env.engine import widths


class Planner:
    def __init__(self, policy: Any, make_env: Any) -> None:
        self.policy = policy
        self.observation = policy.observation
        self.details = {"plays": policy.details}
        # The ledger has a place for each unit, so a planner that missed one cannot read it.
        if self.observation == "ledger":
            space = make_env(observation="ledger").observation_space
            if widths(policy.instance, "ledger") != {x: y.shape[0] for x, y in space.items()}:
                self.observation = "compact"

    def predict(self, observations: Any, state: Any = None, episode_start: Any = None) -> Any:
        return self.policy.predict(observations, state, episode_start)


def learn(make_env: Any, seed: int, planner: str = "lookahead") -> Planner:
    rng = np.random.default_rng(seed)
    clock = Clock.of(make_env)
    episodes = make_env.steps_left // clock.most_steps
    if not episodes:
        raise ValueError(f"estimate needs a whole episode, so more than {clock.most_steps:,} steps")
    # A calendar shows how full a night can be, and the ledger how long each rental lasts.
    has_calendar = "check_in" in make_env().unwrapped.layout
    log = explore(make_env, clock, episodes, "forecast" if has_calendar else "ledger", rng)
    instance = estimated_instance(log, Market.of(log, rng))
    return Planner(Baseline.read(planner).build(instance, seed), make_env)
