"""The package's own exception, its warnings, and parts of messages."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

from rental_env.problem import Instance
from rental_env.support import limits, printable

DEBUG_VARIABLE = "RENTAL_ENV_DEBUG"  # if set, every fault keeps its traceback


class NotApplicable(ValueError):
    """A policy, model or bound is not defined for this instance, or would be too large."""


def require_empty_start(instance: Instance) -> None:
    if instance.start is not None:
        raise NotApplicable("it takes an episode to begin empty, and this instance has a `start`")


def require_memory(what: str, size: float) -> None:
    """Refuse work that would take about `size` bytes, if that is too many, before it starts."""
    if size > limits.memory_bytes():
        raise NotApplicable(
            f"{what} would take about {size / 1e9:,.1f} GB of memory, above the limit of"
            f" {limits.memory_bytes() / 1e9:g} GB; if the machine has more, set"
            f" {limits.MEMORY_VARIABLE}"
        )


def defined_at(function: Any) -> str:
    """A function's name with its file and line, for a fault in what it returned."""
    name = getattr(function, "__qualname__", repr(function))
    code = getattr(function, "__code__", None)
    return f"{name} ({code.co_filename}, line {code.co_firstlineno})" if code else name


@contextlib.contextmanager
def side_figure(what: str) -> Iterator[None]:
    """Leave the block with a warning if it fails, so that the main result survives."""
    try:
        yield
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        warn(f"{what} is left out: {str(error) or type(error).__name__}")


def warn(news: str) -> None:
    logging.getLogger("rental_env").warning("%s", printable(news))
