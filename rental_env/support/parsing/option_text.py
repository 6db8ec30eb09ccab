"""Names with options, such as `sim-random:gamma=0.1`."""

import json
import re
import reprlib
from typing import Any

from rental_env.support import limits
from rental_env.support.parsing.documents import parse_json
from rental_env.support.schema import plain

_NEXT_OPTION = re.compile(
    r'(?:"[^"]*+"|\[[^\]]*+\]+|\{[^}]*+\}+|\[+|\{+|[^,])+'
)  # up to a bare comma
_WORDS = {"true": True, "false": False, "null": None}


def split(spec: str) -> tuple[str, dict[str, Any]]:
    """`name:key=value,key=value` as a name and options."""
    name, _, rest = spec.partition(":")
    return name, read_options(rest, spec)


def read_options(text: str, spec: str) -> dict[str, Any]:
    """`key=value,key=value`, a part of `spec`. A value is JSON if it can be, and else text."""
    options: dict[str, Any] = {}
    try:
        limits.check_size("the length of its options", len(text), limits.OPTION_TEXT)
        for pair in _NEXT_OPTION.findall(text):
            key, equals, value = (part.strip() for part in pair.partition("="))
            key = key.replace("-", "_")
            if not equals or key in options:
                got = reprlib.repr(pair)
                raise ValueError(f"options are written key=value, each once (got {got})")
            options[key] = _value(value)
    except ValueError as error:
        raise ValueError(f"{spec[:200]}: {error}") from None
    return options


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return plain(parse_json(text))  # which limits the depth
    except json.JSONDecodeError:
        return float(text) if re.fullmatch(r"-?(\d*\.\d+|\d+\.)", text) else text
