"""Time limits that reach into compiled kernels, which call `check` through `poll`."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class OutOfTime(Exception):
    pass


def check() -> None:
    if time.monotonic() >= _deadline.get() or ((stop := _stop.get()) and stop.is_set()):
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


@contextlib.contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Within the block, `check` raises once another thread has set the event."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)
