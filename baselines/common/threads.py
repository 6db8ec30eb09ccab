"""Runs independent jobs on all cores. What the jobs are never depends on how many there are."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

import numba

from rental_env.support import deadlines

_Result = TypeVar("_Result")
_alone: ContextVar[bool] = ContextVar("alone", default=False)


@functools.cache
def cores() -> int:
    """How many this process may use, within its affinity and a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


@contextlib.contextmanager
def no_more_threads() -> Iterator[None]:
    """For work that is itself one of many at once."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def may_use_cores() -> int:
    config: Any = numba.config
    return 1 if _alone.get() else min(cores(), int(config.NUMBA_NUM_THREADS))


def in_threads(jobs: Sequence[Callable[[], _Result]], worth_it: bool = True) -> list[_Result]:
    """Each job's result. An error or Ctrl-C stops the others at their next `deadlines.check`."""
    threads = min(len(jobs), may_use_cores())
    if threads < 2 or not worth_it:
        return [job() for job in jobs]
    stop = threading.Event()

    def run(job: Callable[[], _Result]) -> _Result:
        with no_more_threads(), deadlines.stopped_by(stop):
            deadlines.check()
            return job()

    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(run, jobs))
        finally:
            stop.set()
