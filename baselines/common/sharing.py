"""Lets the policies of one table share what they would each compute."""

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

from rental_env.problem import Instance

_Result = TypeVar("_Result")


def shared(compute: Callable[[Instance], _Result]) -> Callable[[Instance], _Result]:
    """Reuse an instance's result for as long as somebody holds it. Nobody may change it."""
    results: weakref.WeakValueDictionary[Instance, _Result] = weakref.WeakValueDictionary()

    @functools.wraps(compute)
    def reuse(instance: Instance) -> _Result:
        if (result := results.get(instance)) is None:
            result = results[instance] = compute(instance)
        return result

    return reuse
