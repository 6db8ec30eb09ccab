"""What a cell's result depends on, so that a stored one is reused only while that is the same."""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rental_env
from baselines.evaluation import is_own

_PACKAGES = ("gymnasium", "highspy", "numba", "numpy", "scipy")
_LEARNING_PACKAGES = ("stable-baselines3", "sb3-contrib", "torch")
_NOT_INPUTS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")

_read: dict[str, str] | None = None  # while `watching` runs


def _code_digest() -> str:
    digest, root = hashlib.sha256(), Path(rental_env.__file__).parent.parent
    for package in "rental_env", "baselines":
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken on import, so that on a worker it describes the code that runs, not a later update.
CODE = _code_digest()


@functools.cache
def versions(learning: bool) -> dict[str, str]:
    found = {
        "rental-env": rental_env.__version__,
        "code": CODE,
        "python": platform.python_version(),
    }
    for package in _PACKAGES + (_LEARNING_PACKAGES if learning else ()):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "missing"
    return found


def digest(path: str | Path) -> str | None:
    """Of a file's contents, or None if there is no such file."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


@contextlib.contextmanager
def watching() -> Iterator[dict[str, str]]:
    """The user's files that the block imports or reads, each with its digest as it was opened."""
    global _read
    _listen()
    _read = {}
    try:
        yield _read
    finally:
        _read = None


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # a hook cannot be removed, so there is only ever this one


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or _read is None or isinstance(arguments[0], int):
        return
    path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
    with contextlib.suppress(ValueError):
        path = importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
    if path in _read or arguments[2] & os.O_WRONLY or not os.path.isfile(path):  # noqa: PTH113
        return
    if is_own(path) and not path.startswith(_NOT_INPUTS) and not path.endswith(".nbc"):
        _read[path] = ""  # taking the digest opens the file again
        _read[path] = digest(path) or ""
