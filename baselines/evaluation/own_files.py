"""Tells a user's files from those of libraries, and finds the user's lines in a traceback."""

import functools
import importlib.metadata
import sysconfig
import traceback
from pathlib import Path

_OURS = [Path(__file__).resolve().parents[2] / name for name in ("baselines", "rental_env")]
_PYTHONS = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib")]
_claimed: set[Path] = set()


def claim(place: str | Path) -> None:
    """Count a policy's module or package as the user's, even if it is installed."""
    _claimed.add(Path(place).resolve())


def is_claimed(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, _claimed))


def is_own(file: str | None) -> bool:
    """Whether a file is the user's, rather than part of Python, a library or this package."""
    if not file or not Path(file).is_absolute():
        return False
    path = Path(file).resolve()
    return not any(map(path.is_relative_to, _OURS)) and (is_claimed(file) or not _is_library(path))


def _is_library(path: Path) -> bool:
    """Libraries may lie anywhere on the search path, as after `pip install --target`."""
    return (
        any(map(path.is_relative_to, _PYTHONS))
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        or any(part.name in _installed_in(part.parent) for part in (path, *path.parents))
    )


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """The files and folders here that an installer has recorded."""
    records = (x.read_text("RECORD") for x in importlib.metadata.distributions(path=[str(folder)]))
    lines = (line for record in records for line in (record or "").splitlines())
    return {line.partition(",")[0].partition("/")[0] for line in lines}


def blame(error: BaseException) -> list[str]:
    """The user's lines that led to `error` and then the error, or nothing if none of theirs did."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_own(f.filename)]
    lines = [f"{f.filename}, line {f.lineno}, in {f.name}: {f.line}" for f in frames[-5:]]
    if isinstance(error, SyntaxError) and is_own(error.filename):
        lines.append(f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}")
    return [*lines, f"{type(error).__name__}: {error}"] if lines else []
