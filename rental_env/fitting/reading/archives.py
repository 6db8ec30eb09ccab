"""A file's bytes, out of the gzip or zip that holds them."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from rental_env.support import limits, opened_zip, read_member

_CLUTTER = {"thumbs.db", "desktop.ini"}  # which operating systems add, as they do hidden files


def unzipped(data: bytes) -> bytes:
    """The data itself, unless it is gzip."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.LOG_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged: {error}") from None
        limits.check_size("the unzipped size in bytes", len(data), limits.LOG_BYTES)
    if not data.strip():
        raise ValueError("the file is empty")
    return data


def members(data: bytes) -> dict[str, bytes] | None:
    """A zip's files by name, or None if it is a workbook."""
    with opened_zip(data) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return None
        if "META-INF/manifest.xml" in archive.namelist():
            raise ValueError("this is an OpenDocument file; save it as .xlsx or CSV")
        files = [entry for entry in archive.infolist() if _is_content(entry)]
        size = sum(entry.file_size for entry in files)
        limits.check_size("the unzipped size in bytes", size, limits.LOG_BYTES)
        return {entry.filename: read_member(archive, entry) for entry in files}


def _is_content(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.replace("\\", "/"))
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)
    return entry.file_size > 0 and not hidden and path.name.lower() not in _CLUTTER
