"""A short learner to start from: evolution strategies on a linear rule. Copy this file.

rental-env suite v2 --learner starter.py --steps 200000
"""

from typing import Any

import numpy as np

ROUNDS, NOISE, RATE = 30, 0.5, 0.7


class Rule:
    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights  # entries by products, or one such table for each copy

    def predict(self, observations: np.ndarray) -> tuple[np.ndarray, None]:
        return (observations[:, None] @ self.weights)[:, 0] >= 0, None


def learn(make_env: Any, seed: int) -> Rule:
    rng, env = np.random.default_rng(seed), make_env()
    env.reset()
    horizon = round(1 / env.step(env.action_space.sample())[0][0].item())  # entry 0 is t / T
    weights = np.zeros((env.observation_space.shape[0], env.action_space.n))
    pairs = max(make_env.steps_left // (2 * horizon * ROUNDS), 2)
    envs = make_env(2 * pairs)
    while make_env.steps_left >= 2 * pairs * horizon:
        changes = rng.normal(size=(pairs, *weights.shape))
        rules = Rule(weights + NOISE * np.concatenate([changes, -changes]))
        seeds = rng.integers(2**31, size=pairs).tolist()  # each pair meets the same customers
        observations, revenues = envs.reset(seed=seeds + seeds)[0], np.zeros(2 * pairs)
        for _ in range(horizon):
            observations, rewards, *_ = envs.step(rules.predict(observations)[0])
            revenues += rewards
        gains = revenues[:pairs] - revenues[pairs:]
        weights += RATE * np.tensordot(gains / (np.abs(gains).mean() + 1e-9), changes, 1) / pairs
    return Rule(weights)
