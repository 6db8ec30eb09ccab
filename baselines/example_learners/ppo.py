"""Stable-Baselines3's PPO, for the suite's learner track. Copy this file to start your own.

    rental-env suite v2 --learner ppo.py --seeds 3

The recipe is that of `rental-env train`, in baselines/learning/ppo_recipe.py. This file finds out
what `train` is told: the length of an episode, and whether the history is worth seeing.
"""

from typing import Any

import numpy as np
from stable_baselines3 import PPO

from baselines.estimation import Clock
from baselines.learning import RentalVecEnv, SomeEntries, Standardised, ppo_settings, useful_entries

PROBES = 64  # the most episodes of the probe
PROBING = 0.03  # the most that it takes, as a share of the steps
SURE = 3.0  # standard errors


def learn(make_env: Any, seed: int) -> PPO:
    clock = Clock.of(make_env)
    differ = clock.is_replay or _episodes_differ(make_env, clock.horizon, seed)
    options: dict[str, Any] = {"stagger": True, "with_offer": False, "skip_idle": clock.is_replay}
    copies, settings = ppo_settings(make_env.steps_left, clock.steps)  # PPO's arguments, to change
    envs = RentalVecEnv(
        make_env, copies, observation="history" if differ else "forecast", **options
    )
    settings["policy_kwargs"] |= {
        "features_extractor_class": SomeEntries,
        "features_extractor_kwargs": {"entries": useful_entries(envs.get_attr("layout")[0])},
    }
    model = PPO("MlpPolicy", Standardised(envs), seed=seed, device="cpu", **settings)
    rollout = copies * model.n_steps  # PPO would round up to a whole one, and so overspend
    return model.learn(make_env.steps_left // rollout * rollout)


def _episodes_differ(make_env: Any, horizon: int, seed: int) -> bool:
    """Whether a good first half promises a good second. If not, the history is only noise."""
    copies = min(PROBES, int(PROBING * make_env.steps_left / horizon))
    if copies <= SURE**2:  # no correlation could be sure
        return False
    envs = make_env(copies)
    rng = np.random.default_rng(seed)
    halves = np.zeros((2, copies))
    envs.reset()
    for period in range(horizon):
        halves[2 * period // horizon] += envs.step(rng.integers(2, size=envs.action_space.shape))[1]
    return bool(np.cov(halves)[0, 1] * copies**0.5 > SURE * halves.std(axis=1).prod())
