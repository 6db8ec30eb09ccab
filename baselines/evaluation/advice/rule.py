"""A rule of `keep`, in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from baselines.policies import levels_from
from rental_env.problem import Instance, overbooked
from rental_env.support import Bools, Ints

_MOST_CLAUSES = 5
_MOST_DECIMALS = 12
_TABLE = "the rule's table"


class RuleInWords:
    def __init__(self, instance: Instance, details: dict[str, Any]) -> None:
        self._instance = instance
        self._overbook = details.get("overbook", 0)
        self._products = [f'"{x.name}"' for x in instance.products]
        self._levels = levels_from(instance, details["keep"])
        self._ever = self._levels < instance.usage.sellable(instance.booking_limit)
        self._concerned = instance.may_rent | _in_the_way(instance)
        # What differs from offering all that a customer might take, and making no move.
        self._unusual = self._concerned & np.where(
            instance.drivers[:, None], self._ever, self._levels > 0
        )

    @property
    def refers_to_a_table(self) -> bool:
        return _TABLE in str(self)

    def exceptions(self) -> list[tuple[str, str, str]]:
        """Each type and product that the rule singles out, and what it says of them."""
        types = self._instance.types
        products = self._instance.products
        return [
            (types[z].name, products[i].name, self._terms(z, i))
            for z, i in np.argwhere(self._unusual).tolist()
        ]

    def _terms(self, z: int, i: int) -> str:
        if self._instance.drivers[z]:
            return f"move one while more than {self._levels[z, i]:,} are left"
        return f"keep the last {self._levels[z, i]:,} back" if self._ever[z, i] else "never offer"

    def __str__(self) -> str:
        instance = self._instance
        uses = instance.usage.matrix
        groups = instance.exclusive_products
        menus = [x for x in map(np.asarray, groups) if (uses[x] == uses[x[0]]).all()]
        rest = np.setdiff1d(np.arange(len(uses)), [i for menu in menus for i in menu])
        clauses = [*(x for menu in menus for x in self._prices(menu)), *self._withheld(rest)]
        if in_a_table := len(clauses) > _MOST_CLAUSES and self._unusual.any():
            clauses = [f"Follow the {self._unusual.sum()} exceptions in {_TABLE}."]
        if instance.drivers.any():
            moves = "other moves" if self._unusual[instance.drivers].any() else "moves"
            clauses.append(f"Otherwise offer everything, and make no {moves}.")
        elif len(rest) or in_a_table:
            clauses.append("Offer everything else." if clauses else "Offer everything.")
        if len(menus) < len(groups) or (menus and in_a_table):
            clauses.append("Where products exclude each other, offer the cheapest that is left.")
        if instance.max_offer or instance.feasible is not None:
            clauses.append("If that is more than one offer may hold, show the dearest.")
        if instance.calendar and (self._unusual & self._ever).any():
            clauses.append("Count what is left on the fullest night of the stay.")
        if instance.overbook:
            share = overbooking_in_words(instance, self._overbook)
            more = f"Overbook by up to {share}, and count those units as left."
            clauses.append(more if self._overbook else "Do not overbook.")
        return " ".join(clauses)

    def _prices(self, menu: Ints) -> Iterator[str]:
        """A menu's products are one thing at several prices, which rise as it runs out."""
        instance = self._instance
        ladders = defaultdict[str, list[int]](list)
        for z in np.flatnonzero(self._concerned[:, menu].any(axis=1) & ~instance.drivers).tolist():
            steps = []
            lowest = np.inf
            for i in menu[np.argsort(instance.fees[z, menu], kind="stable")]:
                if self._concerned[z, i] and self._ever[z, i] and self._levels[z, i] < lowest:
                    lowest = self._levels[z, i]
                    more = f" while more than {lowest:,} {'is' if lowest == 1 else 'are'} left"
                    steps.append(self._products[i] + more if lowest else self._products[i])
            nothing = f"none of {listed([self._products[i] for i in menu], 'or')}"
            ladders[", then ".join(steps) or nothing].append(z)
        for ladder, types in ladders.items():
            yield f"To {self._types(types, 'and')}, offer {ladder}."

    def _withheld(self, products: Ints) -> Iterator[str]:
        drivers = self._instance.drivers
        groups = defaultdict[tuple[int, int], list[int]](list)
        for z, i in np.argwhere(self._unusual).tolist():
            if i in products or drivers[z]:
                groups[i, self._levels[z, i] if self._ever[z, i] else -1].append(z)
        for (i, level), types in groups.items():
            product = self._products[i]
            if riders := [z for z in types if not drivers[z]]:
                yield f"Do not offer {_last(level, product)} to {self._types(riders, 'or')}."
            if movers := [z for z in types if drivers[z]]:
                when = f", while it has more than {level:,}" if level > 0 else ""
                yield f"Let {self._types(movers, 'or')} take a unit from {product}{when}."

    def _types(self, types: list[int], word: str) -> str:
        return listed([f'"{self._instance.types[z].name}"' for z in types], word)


def _in_the_way(instance: Instance) -> Bools:
    """(types, products): even if nobody takes it, an offer of it could crowd out one that sells."""
    sells = instance.may_rent & ~instance.drivers[:, None]
    is_limited = bool(instance.max_offer) or instance.feasible is not None
    found = np.any(sells, axis=1, keepdims=True) & (instance.fees > 0) & is_limited
    for group in instance.exclusive_products:
        found[:, group] |= np.any(sells[:, group], axis=1, keepdims=True)
    return found & (instance.most_out > 0)


def overbooking_in_words(instance: Instance, share: float) -> str:
    """In per cent, with the fewest decimals that allow as many whole units of every resource."""
    units = overbooked(instance.capacity, share)
    for decimals in range(_MOST_DECIMALS):
        for rounded in round, math.ceil:
            percent = rounded(share * 10 ** (decimals + 2)) / 10**decimals
            if (overbooked(instance.capacity, percent / 100) == units).all():
                return f"{percent:.{decimals}f}%"
    return f"{100 * share!r}%"


def listed(names: Sequence[str], word: str, most: int | None = None) -> str:
    shown = list(names[:most])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return f"{', '.join(shown[:-1])} {word} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def _last(units: int, product: str) -> str:
    """-1 stands for all of them."""
    if units < 0:
        return product
    return f"the last {units:,} {product}" if units > 1 else f"the last {product}"
