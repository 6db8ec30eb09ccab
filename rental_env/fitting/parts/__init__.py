"""Splits the types of a log into parts, such as "Direct, up to 4 days, July".

A `Part` says which rows it holds, and becomes one type of the instance. Every kind of fit splits in
the same three steps:

1. It lists the rows' `Traits`, such as the length that was asked for.
2. It chooses the parts in its own `cuts.py`, or under `--like` takes those of the earlier fit.
3. `split_types` puts each row in its nearest part, and names the types.
"""

from rental_env.fitting.parts.matching import Traits, band_ends, crossed, nearest_parts
from rental_env.fitting.parts.names import hours_of
from rental_env.fitting.parts.old_names import parts_from_names
from rental_env.fitting.parts.splitting import parts_of, split_types, to_store

__all__ = [
    "Traits",
    "band_ends",
    "crossed",
    "hours_of",
    "nearest_parts",
    "parts_from_names",
    "parts_of",
    "split_types",
    "to_store",
]
