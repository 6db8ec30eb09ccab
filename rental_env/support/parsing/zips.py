"""Zip files that come from users: any damage is a `ValueError`, and no member is a bomb."""

import contextlib
import io
import zipfile
from collections.abc import Iterator

from rental_env.support import limits

# Python unpacks the others with no limit on what one piece of input may become.
_BOUNDED = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED


@contextlib.contextmanager
def opened_zip(data: bytes) -> Iterator[zipfile.ZipFile]:
    """The archive, for a block that does nothing but read it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise ValueError("the zip file needs a password; unzip it first")
            yield archive
    except NotImplementedError:
        raise ValueError(
            "the zip file has a compression that Python lacks; unzip it first"
        ) from None
    except Exception as error:  # each decompressor has errors of its own
        if type(error) is ValueError or isinstance(error, MemoryError):
            raise
        raise ValueError(f"the zip file is damaged: {error}") from None


def zip_members(data: bytes, most: int) -> dict[str, bytes]:
    """Each member by its name, if they come to at most `most` bytes."""
    with opened_zip(data) as archive:
        entries = archive.infolist()
        limits.check_size("the unzipped size in bytes", sum(x.file_size for x in entries), most)
        if any(entry.compress_type not in _BOUNDED for entry in entries):
            raise ValueError("the zip file has an unusual compression; zip it again with deflate")
        return {entry.filename: read_member(archive, entry) for entry in entries}


def read_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """The stated size may be false, and only a read of that size stops at it."""
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)
