"""Stable-Baselines3 agents: training them, and loading anyone's as a policy. Needs the `rl` extra.

`__all__` is public. The other names serve the layers above.
"""

# ruff: noqa: E402
from rental_env.support import require_extra

require_extra("rl", "stable_baselines3", "sb3_contrib")

from baselines.learning.algorithms import is_live_model as is_live_model
from baselines.learning.loading import check_statements as check_statements
from baselines.learning.loading import load_model
from baselines.learning.ppo_recipe import SomeEntries as SomeEntries
from baselines.learning.ppo_recipe import Standardised as Standardised
from baselines.learning.ppo_recipe import ppo_settings as ppo_settings
from baselines.learning.ppo_recipe import useful_entries as useful_entries
from baselines.learning.training import train
from baselines.learning.validation import checkpoint_of as checkpoint_of
from baselines.learning.validation import validation_bound as validation_bound
from baselines.learning.validation import validation_revenue as validation_revenue
from baselines.learning.vec_env import RentalVecEnv

__all__ = ["RentalVecEnv", "load_model", "train"]
