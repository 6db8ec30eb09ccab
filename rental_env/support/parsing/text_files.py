"""Files as bytes, and as text in any usual encoding."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from rental_env.support import limits
from rental_env.support.storage import PathLike

_PIECE = 2**20  # bytes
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


def read_bytes(path: PathLike, most: int) -> bytes:
    """A file, unless it is larger than `most`. A pipe or a device shows that only by running on."""
    limits.check_size("the file's size in bytes", Path(path).stat().st_size, most)
    data = io.BytesIO()
    with Path(path).open("rb") as file:
        while piece := file.read(_PIECE):
            if data.tell() + data.write(piece) > most:
                raise ValueError(f"the file runs on beyond the limit of {most:,} bytes")
    return data.getvalue()


def read_text(path: PathLike) -> str:
    """A file's text, in any usual encoding, and unzipped if it is gzip."""
    data = read_bytes(path, limits.FILE_BYTES)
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
