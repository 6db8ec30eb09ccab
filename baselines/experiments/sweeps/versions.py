"""The code that a cell runs on, so that a stored one is reused only while that is the same."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import platform
from pathlib import Path

import rental_env

_PACKAGES = ("gymnasium", "highspy", "numba", "numpy", "scipy")
_LEARNING_PACKAGES = ("stable-baselines3", "sb3-contrib", "torch")
_CONTENT = ".py", ".zip", ".json", ".gz"  # code, the pretrained model and the fixed instances
# The `CODE` of each earlier release, oldest first. The first recorded none.
RELEASES = {None: "0.1.0", "c53f1da1bbd5fa1d": "0.2.0", "1451774351b56b69": "0.3.0"}


def _code_digest() -> str:
    digest = hashlib.sha256()
    root = Path(rental_env.__file__).parent.parent
    for package in "rental_env", "baselines":
        for path in sorted(x for x in (root / package).rglob("*") if x.suffix in _CONTENT):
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
