"""From a file as people save it to columns of text, numbers, dates and lengths."""

from rental_env.fitting.reading.cells import (
    TEXT,
    Parsed,
    added,
    check_one_currency,
    currency_key,
    example,
    flags,
    is_currency,
    joined,
    numbers,
    present,
    texts,
)
from rental_env.fitting.reading.labels import label_key, numbered, untrimmed
from rental_env.fitting.reading.length_column import clock_lengths, holds_clock_lengths
from rental_env.fitting.reading.log_file import read_table
from rental_env.fitting.reading.tables import ROW_HASH, Table, Wanted
from rental_env.fitting.reading.time_zones import Clock

__all__ = [
    "ROW_HASH",
    "TEXT",
    "Clock",
    "Parsed",
    "Table",
    "Wanted",
    "added",
    "check_one_currency",
    "clock_lengths",
    "currency_key",
    "example",
    "flags",
    "holds_clock_lengths",
    "is_currency",
    "joined",
    "label_key",
    "numbered",
    "numbers",
    "present",
    "read_table",
    "texts",
    "untrimmed",
]
