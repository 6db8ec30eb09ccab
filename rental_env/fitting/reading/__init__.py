"""From a file as people save it to columns of text, numbers, dates and lengths."""

from rental_env.fitting.reading.cells import (
    TEXT,
    Parsed,
    added,
    example,
    flags,
    joined,
    numbers,
    present,
    texts,
)
from rental_env.fitting.reading.labels import label_key, numbered
from rental_env.fitting.reading.length_column import clock_lengths, holds_clock_lengths
from rental_env.fitting.reading.log_file import ROW_HASH, Table, Wanted, read_table
from rental_env.fitting.reading.time_zones import Clock

__all__ = [
    "ROW_HASH",
    "TEXT",
    "Clock",
    "Parsed",
    "Table",
    "Wanted",
    "added",
    "clock_lengths",
    "example",
    "flags",
    "holds_clock_lengths",
    "joined",
    "label_key",
    "numbered",
    "numbers",
    "present",
    "read_table",
    "texts",
]
