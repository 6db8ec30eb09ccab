"""What all validated data shares: strict numbers, immutability and readable errors."""

import difflib
import functools
import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar, cast, get_args, get_origin

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from rental_env.support import limits

# Probabilities that were rounded for a file may sum to this much above 1. They are scaled back.
ROUNDING = 5e-4


class InstanceError(ValueError):
    """An instance, or the file that should hold one, is not valid."""


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


_Item = TypeVar("_Item")
_Function = TypeVar("_Function", bound=Callable[..., Any])
Many = Annotated[tuple[_Item, ...], Field(fail_fast=True)]
Some = Annotated[tuple[_Item, ...], Field(fail_fast=True, min_length=1)]
Whole = Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(_whole)]
Positive = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(_whole)]
Amount = Annotated[float, Field(strict=True, ge=0, le=limits.MAGNITUDE, allow_inf_nan=False)]
Probability = Annotated[float, Field(strict=True, ge=0, le=1, allow_inf_nan=False)]
Seed = Annotated[int, Field(strict=True, ge=0)]
Flag = Annotated[bool, Field(strict=True)]
Horizon = Annotated[Positive, Field(le=limits.HORIZON)]
Capacity = Annotated[Whole, Field(le=limits.CAPACITY)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]


def unknown(what: str, word: object, known: Iterable[str]) -> str:
    """The message for a word that is not among `known`, with the likeliest correction."""
    return f"unknown {what} {reprlib.repr(word)}; {_hint(word, list(known))}"


def _hint(word: object, known: list[str]) -> str:
    if not known:
        return "there are none"
    close = difflib.get_close_matches(str(word)[:100].strip().lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"expected one of: {', '.join(known)}"


class OptionError(TypeError, ValueError):
    """An unknown keyword: a TypeError to Python callers, and bad input to the command line."""


def check_options(owner: str, options: Iterable[str], known: Iterable[str]) -> None:
    """Uses Python's own words, by which TorchRL learns that it should drop an argument."""
    known = list(known)
    for option in options:
        if option not in known:
            raise OptionError(
                f"{owner} got an unexpected keyword argument {option!r:.99}; {_hint(option, known)}"
            )


def check_whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more (got {value!r})")
    return int(value)


def check_sum(name: str, values: Iterable[float]) -> None:
    total = sum(values)
    if total > 1 + ROUNDING:
        raise ValueError(f"{name} sums to {total:.6g}, which is above 1")


def check_length(name: str, values: tuple[Any, ...], size: int, per: str = "product") -> None:
    if len(values) != size:
        raise ValueError(
            f"{name} needs {size} entries, one a {per}, and has {len(values)}"
            f" (got {reprlib.repr(list(values))})"
        )


def at_most_one(values: Any) -> Any:
    """Probabilities along the last axis, with any excess from rounding taken out."""
    values = np.asarray(values, dtype=float)
    return values / np.maximum(values.sum(axis=-1, keepdims=True), 1)


class Record(BaseModel):
    """An immutable object that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = cls.model_fields
            for key in data:
                if key not in known:
                    raise ValueError(unknown("key", key, known))
        return data


def plain(value: Any, depth: int = 0) -> Any:
    """`value` with NumPy arrays and scalars turned into lists and numbers."""
    if depth > limits.NESTING:
        raise InstanceError(f"values are nested more than {limits.NESTING} deep")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        if set(map(type, value)) <= {float, int}:
            return value
        return [plain(item, depth + 1) for item in value]
    return value


def explain(error: ValidationError) -> str:
    """The first fault, as `field: what is wrong (got value)`."""
    fault = error.errors(include_url=False)[0]
    # The arms of a union have tags in angle brackets, which are not part of the path.
    steps = [step for step in fault["loc"] if not str(step).startswith("<")]
    path = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "is missing"
    else:
        message = _WORDING.get(fault["type"], fault["msg"].removeprefix("Input "))
        message = f"{message[0].lower()}{message[1:]} (got {reprlib.repr(fault['input'])})"
    return f"{path}: {message}" if path else message


_WORDING = {
    "tuple_type": "should be a list",
    "model_type": "should be an object",
    "too_short": "should not be empty",
}


def arm(value: Any, key: str) -> Any:
    """The tag of the union arm that `value[key]` selects."""
    name = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
    return f"<{name}>"


def check_arm(value: Any, key: str, known: Iterable[str]) -> Any:
    """Say what is wrong with `value[key]`, which a tagged union alone does poorly."""
    if isinstance(value, Record):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f"should be an object with a {key!r} (got {reprlib.repr(value)})")
    if key not in value:
        raise ValueError(f"needs a {key!r} (got {reprlib.repr(value)})")
    if value[key] not in list(known):
        raise ValueError(unknown(key, value[key], known))
    return value


@functools.cache
def _validators(function: Callable[..., Any]) -> dict[str, TypeAdapter[Any]]:
    return {
        name: TypeAdapter(parameter.annotation)
        for name, parameter in inspect.signature(function).parameters.items()
        for part in (parameter.annotation, *get_args(parameter.annotation))
        if get_origin(part) in (Annotated, Literal)
    }


def check_values(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Validate those that `function` gives `Annotated` or `Literal` types, optional or not."""
    values, validators = dict(arguments), _validators(function)
    for name in (name for name in arguments if name in validators):
        try:
            values[name] = validators[name].validate_python(plain(values[name]))
        except ValidationError as error:
            raise ValueError(f"{name}: {explain(error)}") from None
    return values


def checked(function: _Function) -> _Function:
    """Apply `check_values` to each call."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        bound = signature.bind(*args, **kwargs)
        bound.arguments.update(check_values(function, bound.arguments))
        return function(*bound.args, **bound.kwargs)

    return cast(_Function, wrapper)
