"""Users' own choice models and offer families, tabulated once for compiled code."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rental_env.support import Bools, Floats, Ints, frozen, limits


class ChoiceModel(ABC):
    """Subclass this, and give an object of it as a type's `choice`."""

    @abstractmethod
    def probabilities(self, offer: Bools) -> ArrayLike:
        """Called once for each feasible offer, when the instance is made.

        Args:
            offer: A flag for each product. At least one is set.

        Returns:
            The chance of each product: 0 if it is not offered, and at most 1 in all.
        """


class OfferFamily(ABC):
    """Subclass this, and give an object of it as an instance's `feasible`."""

    @abstractmethod
    def allows(self, offer: Bools) -> bool:
        """Called once for each offer that might be feasible, when the instance is made.

        Args:
            offer: A flag for each product.

        Returns:
            Whether it may be offered. Every subset of an allowed offer must be allowed too.
        """


class OfferRules(NamedTuple):
    """What makes an offer feasible."""

    groups: Ints  # (products,): an offer holds at most one product of each number
    max_offer: int | None = None
    family: OfferFamily | None = None

    def allow(self, offer: Bools) -> bool:
        size = int(offer.sum())
        if size > (self.max_offer or size) or len(set(self.groups[offer].tolist())) < size:
            return False
        return not size or self.family is None or bool(self.family.allows(offer.copy()))


class Listing(NamedTuple):
    offers: Bools  # (offers, products), by rising size
    grown: Ints  # (offers, products), as in `PackedChoice`


def _members(offer: Bools) -> list[int]:
    return np.flatnonzero(offer).tolist()


def list_offers(
    rules: OfferRules,
    purpose: str = "a Python choice model or offer family",
    limit: int = limits.LISTED_OFFERS,
) -> Listing:
    """Every feasible offer, found by adding one product at a time."""
    products = len(rules.groups)
    groups = rules.groups.tolist()
    _, max_offer, family = rules
    limit = min(limit, limits.TABLE_ENTRIES // 10 // products)
    offers = [np.zeros(products, dtype=bool)]
    masks = [0]
    numbers = {0: 0}
    for offer, mask in zip(offers, masks, strict=True):  # both grow as they are read
        if mask.bit_count() == max_offer:
            break
        members = _members(offer)
        taken = {groups[j] for j in members}
        for i in range(products):
            larger = mask | 1 << i
            if larger in numbers or groups[i] in taken:
                continue
            candidate = offer.copy()
            candidate[i] = True
            if family is not None and not family.allows(candidate.copy()):
                numbers[larger] = -1
                continue
            for j in members:
                if numbers.get(larger ^ 1 << j, -1) < 0:
                    raise ValueError(
                        f"feasible is not downward closed: it allows {_members(candidate)}"
                        f" but not the same without product {j}"
                    )
            if len(offers) == limit:
                raise ValueError(
                    f"{purpose} can cover at most {limit:,} feasible offers, and this instance"
                    " has more; set a lower max_offer"
                )
            numbers[larger] = len(offers)
            offers.append(candidate)
            masks.append(larger)
    grown = [[numbers.get(mask | 1 << i, -1) for i in range(products)] for mask in masks]
    return Listing(frozen(offers, np.bool_), frozen(grown, np.int32))


def tabulate(model: ChoiceModel, listing: Listing) -> Floats:
    """The model's probabilities for every listed offer, as (offers, products)."""
    table = np.zeros(listing.offers.shape)
    for row, offer in zip(table[1:], listing.offers[1:], strict=True):
        chances = np.asarray(model.probabilities(offer.copy()), dtype=float)
        if chances.shape != offer.shape:
            fault = f"it needs {len(offer)} entries, one a product"
        elif not (chances.min() >= 0 and chances.sum() <= 1 + 1e-9):
            fault = "they must be 0 or more and sum to at most 1"
        elif chances[~offer].any():
            fault = "a product that is not offered must have 0"
        else:
            row[:] = chances
            continue
        raise ValueError(
            f"{type(model).__name__}.probabilities gave {chances.tolist()} for the offer"
            f" {_members(offer)}, but {fault}"
        )
    return table


@dataclass(frozen=True)
class CounterExample:
    """Adding product `added` to `offer` makes `product` likelier."""

    offer: tuple[int, ...]
    added: int
    product: int
    before: float
    after: float

    def __str__(self) -> str:
        return (
            f"adding product {self.added} to the offer {list(self.offer)} raises the chance of"
            f" product {self.product} from {self.before:.6g} to {self.after:.6g}"
        )


def find_counter_example(table: Floats, listing: Listing) -> CounterExample | None:
    for added in range(table.shape[1]):
        small = np.flatnonzero(listing.grown[:, added] >= 0)
        before, after = table[small], table[listing.grown[small, added]]
        rises = np.argwhere((after > before + 1e-10) & listing.offers[small])
        if len(rises):
            k, i = rises[0].tolist()
            offer = tuple(_members(listing.offers[small[k]]))
            return CounterExample(offer, added, i, float(before[k, i]), float(after[k, i]))
    return None


def substitution_counter_example(
    model: ChoiceModel, products: int, max_offer: int | None = None
) -> CounterExample | None:
    """Check every offer for weak substitutability: no added product may help another.

    Args:
        model: Your choice model.
        products: How many there are.
        max_offer: Check offers up to this size only.

    Returns:
        A case where that fails, or None if it holds.

    Raises:
        ValueError: There are too many offers, or the model gives invalid probabilities.
    """
    listing = list_offers(OfferRules(np.arange(products), max_offer))
    return find_counter_example(tabulate(model, listing), listing)
