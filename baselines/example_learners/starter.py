"""A short learner to copy, for `suite v2 --learner`: evolution strategies on a linear rule."""

from typing import Any

import numpy as np

from baselines.estimation import Clock

ROUNDS, NOISE, RATE = 30, 0.5, 0.7


class Rule:
    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights  # entries by products, or one such table for each copy

    def predict(self, observations: np.ndarray) -> tuple[np.ndarray, None]:
        return (observations[:, None] @ self.weights)[:, 0] >= 0, None


def learn(make_env: Any, seed: int) -> Rule:
    rng, clock = np.random.default_rng(seed), Clock.of(make_env)
    pairs = max(make_env.steps_left // (2 * clock.steps * ROUNDS), 2)
    envs = make_env(2 * pairs, skip_idle=clock.is_replay)
    weights = np.zeros((envs.single_observation_space.shape[0], envs.single_action_space.n))
    while make_env.steps_left >= 2 * pairs * clock.most_steps:
        changes = rng.normal(size=(pairs, *weights.shape))
        rules = Rule(weights + NOISE * np.concatenate([changes, -changes]))
        seeds = rng.integers(2**31, size=pairs).tolist()  # each pair meets the same customers
        observations, revenues = envs.reset(seed=seeds + seeds)[0], np.zeros(2 * pairs)
        over = np.zeros(2 * pairs, bool)  # replays differ in length
        for _ in range(make_env.steps_left // (2 * pairs)):
            observations, rewards, ended, *_ = envs.step(rules.predict(observations)[0])
            revenues, over = revenues + rewards * ~over, over | ended
            if over.all():
                break
        gains = revenues[:pairs] - revenues[pairs:]
        weights += RATE * np.tensordot(gains / (np.abs(gains).mean() + 1e-9), changes, 1) / pairs
    return Rule(weights)
