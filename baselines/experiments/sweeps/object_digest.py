"""Tells whether a function or an object from Python is still what it was, as far as that shows."""

import contextlib
import hashlib
import inspect
from collections import deque
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

_MOST_VALUES = 10_000  # that are read, the nearest first. A model may hold a whole buffer.


def digest_of(thing: Any) -> bytes:
    """Of its source, and of the numbers and text that it holds or refers to."""
    digest = hashlib.sha256(_source_of(thing).encode())
    waiting = deque([thing])
    for _ in range(_MOST_VALUES):
        if not waiting:
            break
        value = waiting.popleft()
        if isinstance(value, Number | str | Path):
            digest.update(ascii(value).encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            digest.update(value.flat[:_MOST_VALUES].tobytes())
        elif len(waiting) < _MOST_VALUES:
            waiting.extend(_parts_of(value))
    return digest.digest()


def _source_of(thing: Any) -> str:
    if isinstance(thing, partial):
        return _source_of(thing.func)
    is_code = inspect.isroutine(thing) or inspect.isclass(thing)
    with contextlib.suppress(OSError, TypeError):  # as for code that was typed at a prompt
        return inspect.getsource(thing if is_code else type(thing))
    return ""


def _parts_of(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.isfunction(value):
        with contextlib.suppress(ValueError):  # a variable that it refers to may have no value yet
            names = inspect.getclosurevars(value)
            return [
                sorted(names.globals.items()),
                names.nonlocals,
                value.__defaults__,
                value.__kwdefaults__,
            ]
    if inspect.ismodule(value) or inspect.isclass(value):
        return []
    return list(getattr(value, "__dict__", {}).items())
