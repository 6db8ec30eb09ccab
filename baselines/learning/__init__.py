"""Training with Stable-Baselines3. Needs the `rl` extra."""

from rental_env.extras import require_extra

require_extra("rl", "stable_baselines3", "sb3_contrib")

from baselines.learning.algorithms import is_live_model as is_live_model  # noqa: E402
from baselines.learning.loading import load_model  # noqa: E402
from baselines.learning.training import train  # noqa: E402
from baselines.learning.vec_env import RentalVecEnv  # noqa: E402

__all__ = ["RentalVecEnv", "load_model", "train"]
