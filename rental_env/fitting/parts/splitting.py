"""Gives a log the types of its parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, some
from rental_env.fitting.parts.matching import Traits, nearest_parts
from rental_env.fitting.parts.names import name_of
from rental_env.fitting.reading import label_key
from rental_env.fitting.rows import Log, Supply
from rental_env.fitting.settings import Settings
from rental_env.problem import Instance, Part
from rental_env.support import Bools

_NO_PRODUCT = -1  # as in the log: nothing was shown, or no destination is known
_NOT_IN_LIKE = -2


def parts_of(like: Instance) -> list[Part]:
    """Those of an earlier fit. A type that was not split is a whole type of the log."""
    return [customer.part or Part(of=customer.name) for customer in like.customer_types]


def to_store(part: Part, name: str) -> Part | None:
    """The `part` of the instance's type of this name. One that says nothing more is left out."""
    return None if part == Part(of=name) else part


def split_types(
    log: Log, parts: Sequence[Part], traits: Traits, settings: Settings, notes: Notes
) -> Log:
    """The log with one type for each of the parts.

    Under `--like` it also has the earlier fit's products, and loses the rows that have no place.
    """
    places = nearest_parts(log, parts, traits)
    split = replace(log, rows=log.rows.assign(type=places))
    if not settings.like:
        return replace(split, types=[name_of(part, settings) for part in parts])
    split = replace(split, types=[customer.name for customer in settings.like.customer_types])
    products = [product.name for product in settings.like.products]
    split = replace(split, supply=Supply.like(settings.like))
    return _only_known(split, products, _unplaced(log, places < 0, traits), notes)


def _unplaced(log: Log, rows: Bools, traits: Traits) -> list[str]:
    """The types of these rows, with their stations if those count."""
    names = [log.types[z] for z in log.rows["type"][rows]]
    if "station" in traits:
        stations = [log.products[r] for r in traits["station"][rows]]
        names = [f"{name} from {station}" for name, station in zip(names, stations, strict=True)]
    return sorted(set(names))


def _only_known(log: Log, products: list[str], new_types: list[str], notes: Notes) -> Log:
    """The log in the products of `--like`, without the requests that it has no place for."""
    number_of = {label_key(name): i for i, name in enumerate(products)}
    known = [number_of.get(label_key(name), _NOT_IN_LIKE) for name in log.products]
    numbers = np.array([*known, _NO_PRODUCT])
    rows = log.rows.assign(product=numbers[log.rows["product"]])
    unknown = (rows["type"] < 0) | (rows["product"] == _NOT_IN_LIKE)
    if "destination" in rows:
        rows["destination"] = numbers[rows["destination"]]
        unknown |= rows["destination"] == _NOT_IN_LIKE
    unknown |= (unknown & rows["chosen"]).groupby(rows["request"]).transform("any")
    if unknown.any():
        new = [name for name, k in zip(log.products, known, strict=True) if k < 0] + new_types
        notes.left_out["its product or type is not in --like"] += int(unknown.sum())
        notes.warnings.append(
            f"{unknown.sum():,} rows were left out, since the instance of --like has no"
            f" {some(new)}."
        )
    rows = rows[~unknown].assign(request=lambda kept: pd.factorize(kept["request"])[0])
    if not rows["chosen"].any():
        raise ValueError("no rental has a product and a type of --like")
    outside = log.outside.assign(product=numbers[log.outside["product"]])
    return replace(log, rows=rows, products=products, outside=outside)
