"""Names with options, such as `sim-random:gamma=0.1`."""

import json
import re
from typing import Any

_NEXT_OPTION = re.compile(r'(?:"[^"]*"|\[[^\]]*\]+|\{[^}]*\}+|[^,])+')  # up to a bare comma
_WORDS = {"true": True, "false": False, "null": None}


def split(spec: str) -> tuple[str, dict[str, Any]]:
    """`name:key=value,key=value` as a name and options."""
    name, _, rest = spec.partition(":")
    return name, read_options(rest, spec)


def read_options(text: str, spec: str) -> dict[str, Any]:
    """`key=value,key=value`, a part of `spec`. A value is JSON if it can be, and else text."""
    options: dict[str, Any] = {}
    for pair in _NEXT_OPTION.findall(text):
        key, equals, value = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not equals or key in options:
            raise ValueError(f"{spec}: options are written key=value, each once (got {pair!r})")
        options[key] = _value(value)
    return options


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        return float(text) if re.fullmatch(r"-?(\d*\.\d+|\d+\.)", text) else text
