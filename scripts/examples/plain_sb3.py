"""Train with plain Stable-Baselines3, then rank the model beside a baseline.

Usage: python scripts/examples/plain_sb3.py [STEPS]
"""

import sys

from stable_baselines3 import PPO

import baselines
import rental_env
from baselines.learning import RentalVecEnv

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
instance = rental_env.make_scenario("rental", kappa=2)

envs = RentalVecEnv("RentalAssortment-v0", 32, instance=instance, reward_scale=1000)
model = PPO(
    "MlpPolicy", envs, n_steps=300, batch_size=1200, n_epochs=5, learning_rate=2e-3,
    gamma=1.0,  # revenue is undiscounted
    gae_lambda=0.9, seed=0,
)  # fmt: skip
model.learn(steps)

bound = baselines.expected_lp(instance).value
for name, policy in ("ppo", model), ("greedy", baselines.make("greedy", instance)):
    print(f"{name}: {baselines.evaluate(policy, instance).mean / bound:.3f} of the LP")
