"""Instances from and to JSON and TOML."""

import gzip
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from rental_env.problem.airline_file import is_airline_file, read_airline_file
from rental_env.problem.instance import Instance
from rental_env.support import (
    InstanceError,
    PathLike,
    parse_document,
    read_text,
    unknown,
    write_bytes,
    write_text,
)

InstanceLike = Instance | Mapping[str, Any] | PathLike


def read_instance(source: InstanceLike) -> Instance:
    """`rental_env.load_instance`, where text is always a path."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_data(source)
    try:
        text = read_text(source)
        name = Path(source).name.removesuffix(".gz").removesuffix(".txt")
        if is_airline_file(text):
            return _from_data(read_airline_file(text, name[:200] or "instance"))
        return _from_data(parse_document(text, source))
    except ValueError as error:
        raise InstanceError(f"{os.fspath(source)}: {error}") from None


def _from_data(data: Any) -> Instance:
    if not isinstance(data, Mapping):
        raise InstanceError(
            "an instance is an object with products, types, and a horizon or calendar"
            f" (got a {type(data).__name__})"
        )
    data = {key: value for key, value in data.items() if key != "$schema"}  # which is for editors
    for key in data:
        if not isinstance(key, str):
            raise InstanceError(unknown("key", key, Instance.model_fields))
    return Instance(**data)


def write_instance(instance: Instance, path: PathLike) -> None:
    data = instance.to_dict()
    name = Path(path).name.lower()
    text = tomli_w.dumps(data) if name.endswith(".toml") else _json(data) + "\n"
    if name.endswith(".gz"):
        write_bytes(path, gzip.compress(text.encode(), mtime=0))
    else:
        write_text(path, text)


def _json(value: Any, indent: str = "") -> str:
    """JSON with a line for each field, but not for each of thousands of numbers."""
    inner = indent + "  "
    if isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
        lines = [f"{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)
