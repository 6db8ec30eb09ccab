"""Reading text in any Unicode form, and writing files so that none is ever half written."""

import codecs
import gzip
import io
import json
import os
import re
import secrets
import sys
import tempfile
import tomllib
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rental_env.support import limits

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def guess_encoding(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) * 4 > len(head):  # UTF-16 with no mark: half of Latin text is zero bytes
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    # Western text has no long runs of accents, and no pairs that happen to be UTF-8 letters.
    if re.search(rb"[\x80-\xff]{4}|\xc3[\xa1-\xbf]|[\x81\x8d\x8f\x90\x9d]", data):
        raise ValueError(f"line {line} is neither UTF-8 nor Windows-1252; save the file as UTF-8")
    return "cp1252"


def decode(data: bytes, encoding: str) -> str:
    """Text with plain line ends, and without the marks that editors put at either end."""
    text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    """A file's text, in any usual encoding, and unzipped if it is gzip."""
    path = Path(path)
    limits.check_size("the file's size in bytes", path.stat().st_size, limits.FILE_BYTES)
    with path.open("rb") as file:
        data = file.read(limits.FILE_BYTES + 1)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"not valid gzip: {error}") from None
        if len(data) > limits.FILE_BYTES:
            raise ValueError(f"it unzips to more than the limit of {limits.FILE_BYTES:,} bytes")
    text = decode(data, guess_encoding(data))
    if not text.strip():
        raise ValueError("the file is empty")
    return text


def parse_document(text: str, path: PathLike) -> Any:
    """The data in the text of a JSON or TOML file."""
    suffix = Path(path).suffix.lower()
    toml = suffix == ".toml" or (suffix != ".json" and not text.lstrip().startswith("{"))
    try:
        if toml:
            return tomllib.loads(text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ValueError(f"not valid {'TOML' if toml else 'JSON'}: {error}") from None
    except RecursionError:
        raise ValueError(f"values are nested more than {limits.NESTING} deep") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key {key!r} appears twice in one object")
        data[key] = value
    return data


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
