"""The one transition, compiled and batched. docs/reference/dynamics.md states it in words.

Nothing here checks its input. `Simulator` does. `b` is the copy, `z` the type and `i` the product.
"""

from rental_env.engine.transition.idle import play_idle, skip_idle
from rental_env.engine.transition.reservations import resample_cancellations
from rental_env.engine.transition.restarts import resample_returns, reset, restore
from rental_env.engine.transition.steps import step

__all__ = [
    "play_idle",
    "resample_cancellations",
    "resample_returns",
    "reset",
    "restore",
    "skip_idle",
    "step",
]
