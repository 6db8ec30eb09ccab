"""From a file as people save it to columns of text, numbers, dates and lengths."""

from rental_env.fitting.reading.cells import (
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
from rental_env.fitting.reading.length_column import holds_spans, spans
from rental_env.fitting.reading.log_file import Table, read_table
from rental_env.fitting.reading.time_zones import Clock

__all__ = [
    "Clock",
    "Parsed",
    "Table",
    "added",
    "example",
    "flags",
    "holds_spans",
    "joined",
    "label_key",
    "numbered",
    "numbers",
    "present",
    "read_table",
    "spans",
    "texts",
]
