"""What each product takes from the stock: several units for one row, or units that others share."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import label_key
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import Settings
from rental_env.problem import Instance
from rental_env.support import Ints, limits, unknown

_TIMES = " \u00d7"  # between a name and a number of units
_MOST_UNITS = 1000  # of one row


class Supply(NamedTuple):
    """In a plain log, each product is a resource of its own."""

    resources: list[str]
    uses: Ints  # (products, resources)

    @staticmethod
    def of(products: list[str], settings: Settings) -> "Supply":
        each = [_uses_of(name, settings) for name in products]
        names = {label_key(name): name for uses in each for name in uses}
        names |= {label_key(name): name for name in products if label_key(name) in names}
        column = {key: k for k, key in enumerate(names)}
        uses = np.zeros((len(products), len(names)), np.int64)
        for i, own in enumerate(each):
            for name, amount in own.items():
                uses[i, column[label_key(name)]] += amount
        limits.check_size("the units that one row takes", int(uses.sum(axis=1).max()), _MOST_UNITS)
        return Supply(list(names.values()), uses)

    @staticmethod
    def like(instance: Instance) -> "Supply":
        return Supply(list(instance.resource_names), instance.usage.matrix.astype(np.int64))

    @property
    def sizes(self) -> Ints:
        """(products,): the units that each takes."""
        return self.uses.sum(axis=1)

    def units_held(self, products: Ints) -> tuple[Ints, Ints]:
        """An entry for each unit that some rentals hold: the rental's place, and the resource."""
        sizes = self.sizes[products]
        limits.check_size("the number of units that the rows take", int(sizes.sum()))
        of_products = np.concatenate([np.arange(len(own)).repeat(own) for own in self.uses])
        place = np.arange(len(products)).repeat(sizes)
        number = np.arange(len(place)) - (sizes.cumsum() - sizes)[place]
        return place, of_products[(self.sizes.cumsum() - self.sizes)[products[place]] + number]

    def fields(self, products: list[str], capacities: Sequence[int] | Ints) -> dict[str, Any]:
        """Those of an instance."""
        stock = zip(self.resources, capacities, strict=True)
        resources = [{"name": name, "capacity": units} for name, units in stock]
        if products == self.resources and (self.uses == np.eye(len(products))).all():
            return {"products": resources}
        uses = [{self.resources[r]: int(own[r]) for r in np.flatnonzero(own)} for own in self.uses]
        named = [{"name": name, "uses": own} for name, own in zip(products, uses, strict=True)]
        return {"resources": resources, "products": named}


def _uses_of(product: str, settings: Settings) -> dict[str, int]:
    name, count = _name_and_count(product, settings)
    rules = {label_key(key): own for key, own in (settings.uses or {}).items()}
    return {part: count * x for part, x in rules.get(label_key(name), {name: 1}).items()}


def _name_and_count(product: str, settings: Settings) -> tuple[str, int]:
    found = re.fullmatch(f"(.*){_TIMES}([0-9]+)", product) if settings.units else None
    return (found[1], int(found[2])) if found else (product, 1)


def check_uses(labels: pd.Series, settings: Settings, notes: Notes) -> None:
    """`labels` has the products of the whole log. A part that is none of them may be misspelt."""
    known = {label_key(label): label for label in labels.unique() if label}
    rules = settings.uses or {}
    for product, parts in rules.items():
        if label_key(product) not in known:
            raise ValueError(f"--uses: {unknown('product', product, known.values())}")
        for part in parts:
            if not part or (part != product and label_key(part) in map(label_key, rules)):
                raise ValueError(
                    f"--uses: {product!r} must name single units, and {part!r} is not one"
                )
            if label_key(part) not in known:
                notes.assume(f"No row is for {part!r} alone. It is only a part of {product!r}.")


def read_units(selection: Selection, settings: Settings, notes: Notes) -> pd.Series:
    if not settings.units:
        return pd.Series(1, selection.kept.index)
    units = selection.readable(selection.total(settings.units), settings.units, "a number")
    if count := int((units.isna() & selection.inside).sum()):
        notes.assume(f"{count:,} rows have no {settings.units!r}, and so take one unit.")
    units = units.fillna(1)
    is_valid = units.between(1, _MOST_UNITS) & (units % 1 == 0)
    selection.drop(~is_valid, f"{settings.units!r} is not a whole number from 1 to {_MOST_UNITS:,}")
    paid = "The fee is for all of a row's units"
    if settings.fee_per or not settings.fee:
        paid = "Each of a row's units pays the fee"
    notes.assume(f"A booking of several units is taken or refused whole (--units). {paid}.")
    return units.where(is_valid, 1).astype(int)


def with_counts(labels: pd.Series, units: pd.Series) -> pd.Series:
    """Three rooms are a product of their own, and who wants three is a type of their own."""
    several = (units > 1) & (labels != "")
    return labels.mask(
        several, labels[several] + _TIMES + units[several].astype(str).astype(labels.dtype)
    )
