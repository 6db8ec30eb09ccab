"""From a file as people save it to the named columns, indexed by line number."""

from functools import partial
from pathlib import Path

import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading.archives import members, unzipped
from rental_env.fitting.reading.calendar_feeds import is_ical, read_ical
from rental_env.fitting.reading.parquet import is_parquet, read_parquet
from rental_env.fitting.reading.separated_text import from_text
from rental_env.fitting.reading.sheets import from_workbook
from rental_env.fitting.reading.tables import Table, Wanted, from_frame, only_one
from rental_env.fitting.reading.web_pages import from_web_page, is_web_page
from rental_env.fitting.settings import Settings
from rental_env.support import PathLike, decode, guess_encoding, limits


def read_table(
    source: PathLike | pd.DataFrame, wanted: Wanted, settings: Settings, notes: Notes
) -> Table:
    if isinstance(source, pd.DataFrame):
        return from_frame(source, wanted)
    limits.check_size("the file's size in bytes", Path(source).stat().st_size, limits.LOG_BYTES)
    data = unzipped(Path(source).read_bytes())
    files = members(data) if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None
    if files is None:
        return _from_bytes(data, wanted, settings, notes)
    del data
    if settings.sheet in files:
        files = {settings.sheet: files[settings.sheet]}
        settings = settings.model_copy(update={"sheet": None})
    return only_one(
        "files",
        {name: partial(_from_bytes, data, wanted, settings, notes) for name, data in files.items()},
    )


def _from_bytes(data: bytes, wanted: Wanted, settings: Settings, notes: Notes) -> Table:
    """What a file is shows in its bytes, whatever its name says."""
    data = unzipped(data)
    if is_parquet(data):
        return from_frame(read_parquet(data), wanted)
    if data.startswith(b"PK\x03\x04"):
        return from_workbook(data, wanted, settings.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook; save it as .xlsx or CSV")
    text, encoding = _decoded(data, settings)
    if is_ical(text):
        table = from_frame(read_ical(text, notes), wanted)
    elif is_web_page(text):
        table = from_web_page(text, wanted, settings.sheet)
    else:
        table = from_text(text, wanted)
    if encoding == "cp1252" and not settings.encoding:
        notes.assume("The file is not Unicode, so it is Windows-1252 (--encoding).")
    return table


def _decoded(data: bytes, settings: Settings) -> tuple[str, str]:
    """The text, and its encoding."""
    try:
        encoding = settings.encoding or guess_encoding(data)
    except ValueError as error:
        raise ValueError(f"{error}, or give --encoding") from None
    try:
        return decode(data, encoding), encoding
    except (LookupError, UnicodeError) as error:
        remedy = "--encoding names the wrong one" if settings.encoding else "give --encoding"
        raise ValueError(f"cannot read the text as {encoding} ({error}); {remedy}") from None
