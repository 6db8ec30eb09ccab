"""Lets the policies of one table share what they would each compute."""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

from rental_env.problem import Instance

_Result = TypeVar("_Result")


def shared(compute: Callable[[Instance], _Result]) -> Callable[[Instance], _Result]:
    """Reuse an instance's result for as long as somebody holds it. Nobody may change it."""
    results: weakref.WeakValueDictionary[Instance, _Result] = weakref.WeakValueDictionary()
    turns: weakref.WeakKeyDictionary[Instance, Any] = weakref.WeakKeyDictionary()

    @functools.wraps(compute)
    def reuse(instance: Instance) -> _Result:
        with turns.setdefault(instance, threading.Lock()):  # a second thread waits for the first
            if (result := results.get(instance)) is None:
                result = results[instance] = compute(instance)
            return result

    return reuse
