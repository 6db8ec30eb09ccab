"""The built-in choice models, as they are written in an instance file."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, InstanceOf, Tag, model_validator

from rental_env.problem.choice import markov, packed
from rental_env.problem.choice.custom import ChoiceModel
from rental_env.support import (
    Amount,
    Bools,
    Floats,
    Ints,
    Many,
    Probability,
    Record,
    Some,
    Whole,
    arm,
    at_most_one,
    check_arm,
    check_length,
    check_sum,
)

_TINY = 2.0**-900  # a weight that is near underflow
_LIFT = 2.0**200  # the factor on a row that has one


class BuiltInModel(Record):
    code: ClassVar[int]
    has_weights: ClassVar[bool] = False

    @abstractmethod
    def check(self, products: int) -> None:
        """Raise if the model does not describe this many products."""

    @abstractmethod
    def rows(self, products: int) -> Floats:
        """The parameters as a (rows, products + 2) array."""

    def row_count(self) -> int:
        return 1

    def reweighted(self, factors: Floats, origin: Ints) -> dict[str, Any]:
        """If it `has_weights`: a model in which product k is `origin[k]`, times `factors[k]`."""
        data = self.model_dump()
        for part in data.get("segments", [data]):
            part["weights"] = np.array(part["weights"])[origin] * factors
        for nest in data.get("nests", ()):
            nest["products"] = np.flatnonzero(np.isin(origin, nest["products"]))
        return data

    @abstractmethod
    def chances_alone(self, rows: Floats) -> Floats:
        """From the model's own rows, the chance of each product if it is the only one offered."""

    @abstractmethod
    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        """Draw a customer's ranking, and return the products that beat taking nothing."""


def _pick(rng: np.random.Generator, chances: Any) -> int:
    """An index, or `len(chances)` with the probability that is left over."""
    return int(np.searchsorted(np.cumsum(at_most_one(chances)), rng.random(), side="right"))


def _beat_outside(rng: np.random.Generator, weights: Any, outside: float) -> Bools:
    # Gumbel utilities rank the options as a race of exponential clocks does.
    return rng.exponential(size=len(weights)) * outside < rng.exponential() * np.array(weights)


def _clear_of_underflow(rows: Floats) -> Floats:
    """Only the ratios of logit weights count, and a power of two changes none of those."""
    weights = rows[:, :-1]
    weights[((weights > 0) & (weights < _TINY)).any(axis=1)] *= _LIFT
    return rows


def _against_outside(pulls: Floats, rows: Floats) -> Floats:
    """(rows, products): the logit chance of each pull beside its row's outside weight alone."""
    return np.divide(pulls, pulls + rows[:, -2:-1], out=np.zeros(pulls.shape), where=pulls > 0)


def _check_indices(name: str, indices: tuple[int, ...], products: int) -> None:
    if indices and max(indices) >= products:
        raise ValueError(f"{name} has index {max(indices)}, but the last product is {products - 1}")
    if len(set(indices)) < len(indices):
        raise ValueError(f"{name} has a product twice (got {list(indices)})")


class MNL(BuiltInModel):
    code = packed.MNL
    has_weights = True
    model: Literal["mnl"] = "mnl"
    weights: Many[Amount]
    outside: Amount = 1.0

    def check(self, products: int) -> None:
        check_length("weights", self.weights, products)

    def rows(self, products: int) -> Floats:
        """One row: weights, outside, 1."""
        return _clear_of_underflow(np.array([[*self.weights, self.outside, 1.0]]))

    def chances_alone(self, rows: Floats) -> Floats:
        return _against_outside(rows[:, :-2], rows)[0]

    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        return _beat_outside(rng, self.weights, self.outside)


class Segment(Record):
    share: Probability
    weights: Many[Amount]
    outside: Amount = 1.0


class MixedMNL(BuiltInModel):
    code = packed.MIXED_MNL
    has_weights = True
    model: Literal["mixed_mnl"] = "mixed_mnl"
    segments: Some[Segment]

    def check(self, products: int) -> None:
        check_sum("the share of segments", (segment.share for segment in self.segments))
        for k, segment in enumerate(self.segments):
            check_length(f"segments[{k}].weights", segment.weights, products)

    def rows(self, products: int) -> Floats:
        """A row a segment: weights, outside, share."""
        rows = np.array([[*s.weights, s.outside, s.share] for s in self.segments])
        rows[:, -1] = at_most_one(rows[:, -1])
        return _clear_of_underflow(rows)

    def row_count(self) -> int:
        return len(self.segments)

    def chances_alone(self, rows: Floats) -> Floats:
        return (_against_outside(rows[:, :-2], rows) * rows[:, -1:]).sum(axis=0)

    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        k = _pick(rng, [segment.share for segment in self.segments])
        if k == len(self.segments):
            return np.zeros(products, dtype=bool)
        return _beat_outside(rng, self.segments[k].weights, self.segments[k].outside)


class Nest(Record):
    products: Some[Whole]
    # Above 1, adding a product could help its neighbours, which breaks weak substitutability.
    dissimilarity: Annotated[Probability, Field(ge=0.01)]


class NestedLogit(BuiltInModel):
    """A nest attracts as (its offered weight) ** dissimilarity, then splits by weight."""

    code = packed.NESTED_LOGIT
    has_weights = True
    model: Literal["nested_logit"] = "nested_logit"
    weights: Many[Amount]
    nests: Some[Nest]
    outside: Amount = 1.0

    def check(self, products: int) -> None:
        check_length("weights", self.weights, products)
        members = tuple(i for nest in self.nests for i in nest.products)
        _check_indices("nests", members, products)
        if len(members) < products:
            raise ValueError(f"nests leave out product {min(set(range(products)) - set(members))}")

    def rows(self, products: int) -> Floats:
        """A row a nest: its members' weights, outside, dissimilarity."""
        rows = np.zeros((len(self.nests), products + 2))
        for row, nest in zip(rows, self.nests, strict=True):
            row[list(nest.products)] = [self.weights[i] for i in nest.products]
            row[products:] = self.outside, nest.dissimilarity
        return rows

    def row_count(self) -> int:
        return len(self.nests)

    def chances_alone(self, rows: Floats) -> Floats:
        return _against_outside(np.float_power(rows[:, :-2], rows[:, -1:]), rows).sum(axis=0)

    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        liked = np.zeros(products, dtype=bool)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_patience = np.log(rng.exponential()) - np.log(self.outside)
            for row in self.rows(products):
                # A positive stable factor, drawn by Kanter's method, ties a nest's clocks together.
                a, angle = row[-1], rng.uniform(0, np.pi)
                log_stable = np.log(np.sin(a * angle)) - np.log(np.sin(angle)) / a
                if a < 1:
                    log_stable += (1 / a - 1) * np.log(np.sin((1 - a) * angle) / rng.exponential())
                clocks = np.log(rng.exponential(size=products) / row[:products])
                liked |= clocks < log_stable + log_patience / a
        return liked


class RankedList(Record):
    share: Probability
    order: Many[Whole]


class RankedLists(BuiltInModel):
    code = packed.RANKED_LISTS
    model: Literal["ranked_lists"] = "ranked_lists"
    lists: Some[RankedList]

    def check(self, products: int) -> None:
        check_sum("the share of lists", (ranking.share for ranking in self.lists))
        for k, ranking in enumerate(self.lists):
            _check_indices(f"lists[{k}].order", ranking.order, products)

    def rows(self, products: int) -> Floats:
        """A row a list: its order, its length, share."""
        rows = np.zeros((len(self.lists), products + 2))
        for row, ranking in zip(rows, self.lists, strict=True):
            row[: len(ranking.order)] = ranking.order
            row[products:] = len(ranking.order), ranking.share
        rows[:, -1] = at_most_one(rows[:, -1])
        return rows

    def row_count(self) -> int:
        return len(self.lists)

    def chances_alone(self, rows: Floats) -> Floats:
        chances = np.zeros(rows.shape[1] - 2)
        for ranking, share in zip(self.lists, rows[:, -1], strict=True):
            chances[list(ranking.order)] += share
        return chances

    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        k = _pick(rng, [ranking.share for ranking in self.lists])
        return np.isin(np.arange(products), self.lists[k].order if k < len(self.lists) else [])


class MarkovChain(BuiltInModel):
    code = packed.MARKOV_CHAIN
    model: Literal["markov_chain"] = "markov_chain"
    first: Many[Probability]
    transitions: Many[Many[Probability]]

    @model_validator(mode="after")
    def _sums(self) -> Self:
        check_sum("first", self.first)
        for i, row in enumerate(self.transitions):
            check_sum(f"transitions[{i}]", row)
        return self

    def check(self, products: int) -> None:
        check_length("first", self.first, products)
        check_length("transitions", self.transitions, products)
        for i, row in enumerate(self.transitions):
            check_length(f"transitions[{i}]", row, products)

    def rows(self, products: int) -> Floats:
        """A row a product, then one for the first wish: where to go next, chance of leaving, 0."""
        moves = at_most_one([*self.transitions, self.first])
        left = 1 - moves.sum(axis=1)
        return np.column_stack([moves, np.where(left > 1e-12, left, 0), np.zeros(products + 1)])

    def row_count(self) -> int:
        return len(self.first) + 1

    def chances_alone(self, rows: Floats) -> Floats:
        return markov.chances_alone(rows)

    def acceptable(self, rng: np.random.Generator, products: int) -> Bools:
        liked = np.zeros(products, dtype=bool)
        markov.walk(self.rows(products), rng.random(products), liked)
        return liked


def _check_model(value: Any) -> Any:
    known = ["mnl", "mixed_mnl", "nested_logit", "ranked_lists", "markov_chain"]
    return value if isinstance(value, ChoiceModel) else check_arm(value, "model", known)


AnyChoice = Annotated[
    Annotated[MNL, Tag("<mnl>")]
    | Annotated[MixedMNL, Tag("<mixed_mnl>")]
    | Annotated[NestedLogit, Tag("<nested_logit>")]
    | Annotated[RankedLists, Tag("<ranked_lists>")]
    | Annotated[MarkovChain, Tag("<markov_chain>")]
    | Annotated[InstanceOf[ChoiceModel], Tag("<own>")],
    Discriminator(lambda value: "<own>" if isinstance(value, ChoiceModel) else arm(value, "model")),
    BeforeValidator(_check_model),
]
