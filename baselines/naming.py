"""Names with options, such as `sim-random:gamma=0.1`."""

import json
import re
from collections.abc import Callable
from typing import Any

from baselines.policies import default_options, make
from rental_env.instance import Instance
from rental_env.schema import check_options

Builder = Callable[[Instance, int], Any]  # from an instance and a seed to a policy


def split(spec: str) -> tuple[str, dict[str, Any]]:
    """`name:key=value,key=value` as a name and options. A value is JSON if it can be, else text."""
    name, _, rest = spec.partition(":")
    options: dict[str, Any] = {}
    for pair in rest.split(",") if rest else []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not equals or key in options:
            raise ValueError(f"{spec}: options are written key=value, each once (got {pair!r})")
        try:
            options[key] = json.loads(text.lower())
        except json.JSONDecodeError:
            options[key] = float(text) if re.fullmatch(r"\d*\.\d+|\d+\.", text) else text
    return name, options


def baseline_builder(spec: str) -> Builder:
    """Checks the name and the options' names now, and builds later."""
    name, options = split(spec)
    check_options(name, options, ["seed", *default_options(name)])
    return lambda instance, seed: make(name, instance, **{"seed": seed, **options})
