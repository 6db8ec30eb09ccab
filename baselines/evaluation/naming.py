"""Splits the text that names a policy or a learner into its file or module, and the rest."""

import inspect
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rental_env.support import check_options, locate

_FILE = re.compile(r".*?\.(zip|py)(?=:|$)")
_OPTIONS_OF_A_NAME = re.compile(r"[\w.-]+(?<!\.py)(?<!\.zip)(:\w+)?:\w+=")


def file_named(spec: str, folder: Path = Path()) -> str | None:
    """The start of `spec` that names a file, whether or not there is such a file."""
    # A path may hold colons itself, as on Windows, so try the longest first.
    for cut in reversed([match.start() for match in re.finditer(":|$", spec)]):
        if os.path.isfile(folder / locate(spec[:cut])):  # noqa: PTH113  # Path's own may raise
            return spec[:cut]
    missing = _FILE.match(spec)
    if missing and not _OPTIONS_OF_A_NAME.match(spec):  # as in module:make:config=x.py
        return missing[0]
    return None


def source_named(spec: str, folder: Path) -> tuple[Path | str | None, str]:
    """The file or dotted module that `spec` starts with, if it does, and the text after it."""
    if file := file_named(spec, folder):
        path = folder / locate(file)
        if not os.path.isfile(path):  # noqa: PTH113
            raise ValueError(f"{path}: no such file")
        return path, spec[len(file) + 1 :]
    name, _, rest = spec.partition(":")
    is_module = re.fullmatch(r"\w[\w.]*", name) and rest.partition(":")[0].isidentifier()
    return name if is_module else None, rest


def check_call(
    name: str, function: Callable[..., Any], arguments: Sequence[str], options: dict[str, Any]
) -> None:
    """Refuse a function that cannot take these `arguments`, in order, and then the `options`."""
    signature = inspect.signature(function)
    if all(p.kind != p.VAR_KEYWORD for p in signature.parameters.values()):
        check_options(name, options, list(signature.parameters)[len(arguments) :])
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        wanted = ", ".join(arguments)
        raise ValueError(f"{name} must take {wanted} and then options: {error}") from None
