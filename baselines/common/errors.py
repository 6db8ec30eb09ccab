"""The package's own exception, and parts of messages."""

from typing import Any

from rental_env.support import limits


class NotApplicable(ValueError):
    """A policy, model or bound is not defined for this instance, or would be too large."""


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
    name, code = (
        getattr(function, "__qualname__", repr(function)),
        getattr(function, "__code__", None),
    )
    return f"{name} ({code.co_filename}, line {code.co_firstlineno})" if code else name
