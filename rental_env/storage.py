"""Reading text in any Unicode form, and writing files so that none is ever half written."""

import codecs
import contextlib
import json
import os
import re
import secrets
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rental_env import limits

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


def read_document(path: PathLike) -> Any:
    """The data in a JSON or TOML file."""
    path = Path(path)
    limits.check_size("the file's size in bytes", path.stat().st_size, limits.FILE_BYTES)
    with path.open("rb") as file:
        data = file.read(limits.FILE_BYTES + 1)
    text = decode(data, guess_encoding(data))
    if not text.strip():
        raise ValueError("the file is empty")
    suffix = path.suffix.lower()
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
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a directory")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the directory {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: no permission to write in {path.parent}")


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    path = Path(path).resolve()  # write through a link, not over it
    if path.exists() and not path.is_file():  # a device or pipe must not be replaced
        yield path
        return
    partial = path.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
