"""Turns products into menus of prices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rental_env.problem.choice import ChoiceModel
from rental_env.problem.files import InstanceLike, load_instance
from rental_env.problem.instance import Instance
from rental_env.problem.records import CustomerType
from rental_env.support import Amount, Flag, Floats, Ints, Some, checked, unknown

_LARGEST_EXPONENT = 30  # beyond it, a weight would pass the limit on amounts


@checked
def price_menu(
    instance: InstanceLike,
    prices: Some[Amount] | dict[str, Some[Amount]],
    sensitivity: Amount | dict[str, Amount],
    *,
    relative: Flag = False,
) -> Instance:
    """Let the seller choose each product's price from a list.

    A product becomes one product for each price. They share its stock, and an offer holds at most
    one of them. Its logit weight is taken to hold at the type's present fee, and at another price
    is multiplied by exp(-sensitivity * (price - fee)).

    Args:
        instance: One whose types choose by a logit model: plain, mixed or nested.
        prices: A list for every product, or lists by product name. Other products stay as they are.
        sensitivity: For each unit of money. One number, or one for each type by its name.
        relative: Read prices as multiples of each type's fee, and sensitivity as for each fee.

    Returns:
        An instance with products such as "car at 40".

    Raises:
        ValueError: A name is unknown, a price is listed twice, or a model has no weights.
    """
    instance = load_instance(instance)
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
    labels = [
        names[i] if np.isnan(price) else f"{names[i]} at {price:.12g}{'x' * relative}"
        for i, price in items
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
        types=[_priced(customer, origin, asked, slopes, relative) for customer in instance.types],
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
    if isinstance(customer.choice, ChoiceModel) or not customer.choice.has_weights:
        raise ValueError(f"a price acts on logit weights, and {customer.name!r} has none")
    usual = np.array(customer.fees)[origin]
    reference = np.ones(len(origin)) if relative else usual
    prices = np.where(np.isnan(asked), reference, asked)
    exponents = slopes[customer.name] * (reference - prices)
    if exponents.max() > _LARGEST_EXPONENT:
        raise ValueError(
            f"sensitivity: {slopes[customer.name]:g} would multiply a weight of {customer.name!r}"
            f" by exp({exponents.max():.0f}); it is for each unit of money"
        )
    own = customer.duration
    return dict(customer) | {
        "fees": prices * usual if relative else prices,
        "choice": customer.choice.reweighted(np.exp(exponents), origin),
        "duration": [own[i] for i in origin] if isinstance(own, tuple) else own,
    }
