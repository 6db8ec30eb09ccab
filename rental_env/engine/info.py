"""What a step reports besides its reward: a row of whole numbers for each key of `info`."""

import numpy as np

from rental_env.support import Ints

INFO_KEYS = ("choice", "unavailable", "infeasible", "lost")
CHOSEN, UNAVAILABLE, INFEASIBLE, LOST = range(len(INFO_KEYS))


def blank_info(copies: int) -> Ints:
    """The rows after a reset."""
    info = np.zeros((len(INFO_KEYS), copies), dtype=np.int64)
    info[CHOSEN] = -1
    return info
