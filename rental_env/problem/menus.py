"""Turns products into menus of prices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rental_env.problem.choice import ChoiceModel
from rental_env.problem.instance import Instance
from rental_env.problem.records import CustomerType
from rental_env.support import Floats, Ints, portable, unknown

_LARGEST_EXPONENT = 30  # beyond it, a weight would pass the limit on amounts


def with_menus(
    instance: Instance,
    prices: Sequence[float] | Mapping[str, Sequence[float]],
    sensitivity: float | Mapping[str, float],
    relative: bool,
) -> Instance:
    """`rental_env.price_menu`, for checked arguments."""
    names = [product.name for product in instance.products]
    menus = _by_name("product", prices, names)
    slopes = _by_name("type", sensitivity, [customer.name for customer in instance.types])
    if instance.feasible is not None:
        raise ValueError("a Python offer family would not know the new products; add it afterwards")
    for name, menu in menus.items():
        if len(set(menu)) < len(menu):
            raise ValueError(f"prices: {name!r} has a price twice (got {list(menu)})")
    items = [(i, price) for i, name in enumerate(names) for price in menus.get(name, [np.nan])]
    origin, asked = (np.array(column) for column in zip(*items, strict=True))
    unit = "x" if relative else ""
    labels = [
        names[i] if np.isnan(price) else f"{names[i]} at {price:.12g}{unit}" for i, price in items
    ]
    resources, groups = instance.resource_names, instance.groups[origin]
    members = ([labels[k] for k in np.flatnonzero(groups == g)] for g in np.unique(groups))
    return instance.replace(
        resources=[
            {"name": name, "capacity": capacity}
            for name, capacity in zip(resources, instance.capacity, strict=True)
        ],
        products=[
            {"name": label, "uses": instance.products[i].uses or {names[i]: 1}}
            for label, i in zip(labels, origin, strict=True)
        ],
        exclusive=[group for group in members if len(group) > 1],
        types=[
            _driving(customer, origin)
            if drives
            else _priced(customer, origin, asked, slopes, relative)
            for customer, drives in zip(instance.types, instance.drivers, strict=True)
        ],
    )


def _by_name(what: str, given: Any, names: Sequence[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    for name in given:
        if name not in names:
            raise ValueError(unknown(what, name, names))
    return given


def _priced(
    customer: CustomerType, origin: Ints, asked: Floats, slopes: Mapping[str, float], relative: bool
) -> dict[str, Any]:
    """`origin` has each new product's old one, and `asked` its price, or NaN if it has no menu."""
    if customer.name not in slopes:
        raise ValueError(f"sensitivity: type {customer.name!r} has none")
    usual = np.array(customer.fees)[origin]
    reference = np.ones(len(origin)) if relative else usual
    prices = np.where(np.isnan(asked), reference, asked)
    exponents = slopes[customer.name] * (reference - prices)
    if exponents.max() > _LARGEST_EXPONENT:
        raise ValueError(
            f"sensitivity: {slopes[customer.name]:g} would multiply a weight of {customer.name!r}"
            f" by exp({exponents.max():.0f}); it is for each unit of money"
        )
    fees = prices * usual if relative else prices
    return _spread(customer, origin, fees, portable.exp(exponents))


def _driving(customer: CustomerType, origin: Ints) -> dict[str, Any]:
    """A move costs the same at any price."""
    return _spread(customer, origin, np.array(customer.fees)[origin], np.ones(len(origin)))


def _spread(customer: CustomerType, origin: Ints, fees: Floats, factors: Floats) -> dict[str, Any]:
    """The type on the new products, with factors on its weights."""
    if isinstance(customer.choice, ChoiceModel) or not customer.choice.has_weights:
        raise ValueError(f"a price acts on logit weights, and {customer.name!r} has none")
    fields: dict[str, Any] = dict(customer) | {
        "fees": fees,
        "choice": customer.choice.reweighted(factors, origin),
    }
    for key in "duration", "returns_to":
        if isinstance(fields[key], tuple):
            fields[key] = [fields[key][i] for i in origin]
    return fields
