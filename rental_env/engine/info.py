"""What a step reports besides its reward: a row of whole numbers for each key of `info`."""

import numpy as np

from rental_env.problem import Instance
from rental_env.support import Ints

_KEYS = "choice", "unavailable", "infeasible", "lost", "cancelled", "walked"
CHOSEN, UNAVAILABLE, INFEASIBLE, LOST, CANCELLED, WALKED = range(len(_KEYS))


def info_keys(instance: Instance) -> tuple[str, ...]:
    return _KEYS if instance.calendar else _KEYS[:CANCELLED]


def blank_info(keys: tuple[str, ...], copies: int) -> Ints:
    """The rows after a reset."""
    info = np.zeros((len(keys), copies), dtype=np.int64)
    info[CHOSEN] = -1
    return info
