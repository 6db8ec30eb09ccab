"""Time limits that reach into compiled kernels, which call `check` through `poll`."""

import contextlib
import math
import time
from collections.abc import Iterator
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    pass


def check() -> None:
    if time.monotonic() >= _deadline.get():
        raise OutOfTime


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Leave the block, without an error, at the first `check` after this many seconds."""
    token = _deadline.set(time.monotonic() + seconds)
    try:
        with contextlib.suppress(OutOfTime):
            yield
    finally:
        _deadline.reset(token)
