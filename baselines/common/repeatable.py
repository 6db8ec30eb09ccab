"""Shuts out what would make two runs differ: the number of threads, and global generators."""

import contextlib
import functools
import random
import sys
from collections.abc import Iterator

import numpy as np
from threadpoolctl import ThreadpoolController

from rental_env.support import derive_seed


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS, and PyTorch if it is loaded, to one thread. Both split a long sum among more."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_pools().limit(limits=1, user_api="blas"))
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        yield


@contextlib.contextmanager
def seeded_globals(*stream: object) -> Iterator[None]:
    """Seed the global generators of Python, NumPy and PyTorch, and put them back afterwards."""
    seed = derive_seed("global", *stream) % 2**32
    with contextlib.ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield


def episode_seeds(seed: int, episodes: int) -> range:
    """The environment's seeds for an evaluation's episodes. Different seeds share none."""
    first = derive_seed("evaluate", seed)
    return range(first, first + episodes)
