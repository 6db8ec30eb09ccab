"""Writing files, so that none is ever half written and none overwrites an input."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

PathLike = str | os.PathLike[str]


def locate(text: str) -> str:
    """A path as it was typed, with any ~ for a home folder."""
    return os.path.expanduser(text)  # noqa: PTH111  # Path's own raises for an unknown user


def check_writable(path: PathLike) -> None:
    """Fail now, rather than after the work whose result goes to `path`."""
    try:
        fault = _why_not_writable(Path(path))
    except (OSError, RuntimeError) as error:  # a name that is too long, or a loop of links
        fault = getattr(error, "strerror", None) or str(error)
    if fault:
        raise ValueError(f"cannot write {path}: {fault}")


def _why_not_writable(path: Path) -> str | None:
    if path.is_dir():
        return "it is a directory"
    if _is_stream(path):
        return None if os.access(path, os.W_OK) else "no permission to write to it"
    folder = path.resolve().parent
    if not folder.is_dir():
        return f"the directory {folder if path.is_symlink() else path.parent} does not exist"
    # Permission bits do not tell of a read-only disk or a folder such as /proc. A trial does.
    tempfile.TemporaryFile(dir=folder).close()
    return None


def check_outputs(outputs: Mapping[str, PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Check that each output can be written, and would destroy neither an input nor another.

    The keys of `outputs` name them in messages. An input need not be a file.
    """
    taken = [(path, "this command reads") for path in inputs if os.path.isfile(path)]  # noqa: PTH113
    for name, path in outputs.items():
        if path is None:
            continue
        check_writable(path)
        for other, use in [] if _is_stream(Path(path)) else taken:
            if _same_file(Path(path), Path(other)):
                raise ValueError(f"{name} would overwrite {other}, which {use}")
        taken.append((path, f"{name} writes"))


def _same_file(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


def _is_stream(path: Path) -> bool:
    """Whether this is a device, a pipe or a name of our own output, none of which is replaced."""
    own_output = str(path) in ("/dev/stdout", "/dev/stderr") or path.parent == Path("/dev/fd")
    return path.exists() and (own_output or not path.is_file())


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file that appears whole or not at all."""
    check_writable(path)
    if _is_stream(Path(path)):
        sys.stdout.flush()
        with Path(path).open("ab") as stream:
            stream.write(data)
        return
    path = Path(path).resolve()  # write through a link, not over it
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))
