"""The checked Python face of the choice kernels."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rental_env.problem.choice import oracle
from rental_env.problem.choice.custom import (
    ChoiceModel,
    CounterExample,
    OfferRules,
    find_counter_example,
    list_offers,
    tabulate,
)
from rental_env.problem.choice.models import BuiltInModel
from rental_env.problem.choice.packed import (
    GROUP,
    LISTED,
    MIXED_MNL,
    MNL,
    NESTED_LOGIT,
    PackedChoice,
    locate,
    pack_groups,
    with_tastes,
)
from rental_env.problem.choice.probabilities import batch_probabilities
from rental_env.support import (
    Array,
    Bools,
    Floats,
    Ints,
    compiled,
    for_kernel,
    frozen,
    limits,
    offsets,
)


class Demand:
    """What each customer type takes from an offer, and the best offer at given net fees.

    Both methods take a batch: `types` is (batch,), where -1 is nobody, and the other argument is
    (batch, products).
    """

    def __init__(self, models: Sequence[BuiltInModel | ChoiceModel], rules: OfferRules) -> None:
        products, (groups, max_offer, family) = len(rules.groups), rules
        self._models, self._products = models, products
        self._fault: tuple[int, CounterExample] | None = None
        grown: Array = frozen(np.zeros((0, products)), np.int32)
        if family is not None or any(isinstance(model, ChoiceModel) for model in models):
            listing = list_offers(rules)
            grown = listing.grown
        rows = [len(grown) if isinstance(m, ChoiceModel) else m.row_count() for m in models]
        limits.check_size("the number of choice parameters", sum(rows) * products)
        blocks = []
        for z, model in enumerate(models):
            if isinstance(model, ChoiceModel):
                table = tabulate(model, listing)
                if self._fault is None and (example := find_counter_example(table, listing)):
                    self._fault = z, example
                blocks.append(np.pad(table, [(0, 0), (0, 2)]))
            else:
                blocks.append(model.rows(products))
        plain = not len(grown) and all(getattr(m, "code", None) == MNL for m in models)
        self.packed = PackedChoice(
            kind=frozen(
                [LISTED if isinstance(m, ChoiceModel) else m.code for m in models], np.int64
            ),
            start=offsets(rows),
            rows=frozen(np.concatenate(blocks), np.float64),
            max_offer=min(max_offer or products, products),
            grown=grown,
            groups=pack_groups(groups),
            general=None if plain else True,
        )

    def probabilities(self, types: Any, offers: Any) -> Floats:
        """The chance that each customer takes each product from a feasible offer."""
        offers = for_kernel(offers, np.bool_)
        types = self._check(types, offers, "offers")
        chances = np.zeros(offers.shape)
        if (row := batch_probabilities(self.packed, types, offers, chances)) >= 0:
            raise ValueError(f"the offer {np.flatnonzero(offers[row]).tolist()} is not feasible")
        return chances

    def allows(self, offers: Bools) -> Bools:
        """Whether each of these offers is feasible."""
        return np.array([locate(self.packed, offer) >= 0 for offer in offers], bool)

    def sells_singly(self, active: Bools) -> Bools:
        """(types,): whether, of a type's `active` products, some best offer is always one alone."""
        kinds, start, rows, max_offer, _, groups, _ = self.packed
        always_takes_one = (kinds == MNL) & (rows[start[:-1], self._products] == 0)
        group = groups[GROUP] if groups.size else np.arange(self._products)
        one_group = np.array([len(np.unique(group[own])) <= 1 for own in active])
        return always_takes_one | one_group | (max_offer == 1)

    def best_offers(
        self, types: Any, net_fees: Any, tastes: Floats | None = None
    ) -> tuple[Bools, Floats]:
        """The best feasible offers and their expected net fees.

        A product whose net fee is 0 or less is never offered. `tastes` are factors on each row's
        logit weights.
        """
        self.require_weak_substitution()
        net_fees = for_kernel(net_fees, np.float64)
        types = self._check(types, net_fees, "net_fees")
        offers = np.zeros(net_fees.shape, dtype=bool)
        values = np.zeros(len(types))
        packed = self.packed
        if tastes is not None:
            packed = with_tastes(packed, types.clip(0), tastes)
            types = np.where(types < 0, -1, np.arange(len(types)))
        if not oracle.best_offers(packed, types, net_fees, offers, values):
            raise ValueError(f"net_fees must be finite numbers (got {net_fees.max()})")
        return offers, values

    @property
    def for_oracles(self) -> PackedChoice:
        """`packed`, for a kernel that asks for best offers."""
        self.require_weak_substitution()
        return self.packed

    def oracle_cost(self, n: int) -> float:
        """Very roughly, the nanoseconds of one call with `n` products in play."""
        kinds, start, _, max_offer, grown, groups, general = self.packed
        if not general:
            return 60.0 + 5 * n
        liked, rows = (self.attraction > 0).sum(axis=1), np.diff(start)
        unrestricted = max_offer == self._products and not grown.size + groups.size
        quick = (kinds == MNL) | (np.isin(kinds, [MIXED_MNL, NESTED_LOGIT]) & unrestricted)
        return 200.0 + float((rows * n * np.where(quick, 10, liked**2 / 4)).max())

    def require_weak_substitution(self) -> None:
        if self._fault:
            z, example = self._fault
            raise ValueError(
                f"types[{z}].choice is not weakly substitutable, which bounds and policies"
                f" rely on: {example}"
            )

    @cached_property
    def attraction(self) -> Floats:
        """(types, products): the chance of taking a product that is offered alone."""
        n, (_, start, rows, _, grown, *_) = self._products, self.packed
        chances = np.zeros((len(self._models), n))
        for z, model in enumerate(self._models):
            own = rows[start[z] : start[z + 1]]
            if isinstance(model, ChoiceModel):
                chances[z] = own[grown[0], np.arange(n)]
            else:
                chances[z] = model.chances_alone(own)
        return frozen(chances * (grown[0] >= 0 if len(grown) else 1), np.float64)

    def _check(self, types: Any, rows: Array, name: str) -> Ints:
        types, count = np.asarray(types), len(self.packed.kind)
        if types.ndim != 1 or rows.shape != (len(types), self._products):
            raise ValueError(
                f"types must have shape (batch,) and {name} (batch, {self._products})"
                f" (got {types.shape} and {rows.shape})"
            )
        whole = types.dtype.kind in "iu" or not len(types)
        if not whole or not _in_range(for_kernel(types, np.int64), count):
            raise ValueError(f"types must be whole numbers from -1 to {count - 1} (got {types})")
        return for_kernel(types, np.int64)


@compiled
def _in_range(types: Ints, count: int) -> bool:
    valid = True
    for z in types:
        valid &= -1 <= z < count
    return valid
