"""The parts of an instance, as they are written in its file."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from rental_env.problem.choice import AnyChoice, ChoiceModel
from rental_env.problem.durations import AnyDuration
from rental_env.support import (
    ROUNDING,
    Amount,
    Capacity,
    Floats,
    Many,
    Name,
    Positive,
    Probability,
    Record,
    Some,
    check_length,
    limits,
    unknown,
)


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<list>"
    return "<object>" if isinstance(value, Mapping | Record) else "<number>"


class Steps(Record):
    """Arrival probabilities that each hold for `every` periods."""

    every: Positive
    values: Some[Probability]


class Resource(Record):
    name: Name
    capacity: Capacity


class Product(Record):
    """It has a `capacity` of its own, or `uses` units of the instance's resources."""

    name: Name
    capacity: Capacity | None = None
    uses: dict[Name, Annotated[Positive, Field(le=limits.CAPACITY)]] | None = None

    def check(self, resources: Collection[str] | None) -> None:
        if resources is None:
            if self.uses is not None:
                raise ValueError(f"uses: {self.name!r} uses resources, but none are listed")
            if self.capacity is None:
                raise ValueError("capacity: is missing")
        elif self.capacity is not None:
            raise ValueError(
                f"capacity: with `resources`, {self.name!r} has `uses` in place of a capacity"
            )
        elif not self.uses:
            raise ValueError(f"uses: {self.name!r} must use at least one resource")
        for name in self.uses or ():
            if resources is not None and name not in resources:
                raise ValueError(f"uses: for {self.name!r}, {unknown('resource', name, resources)}")


class Band(Record):
    """The times above `over` and at most `up_to`, in seconds. One of the ends may be open."""

    over: Amount | None = None
    up_to: Amount | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.over is None and self.up_to is None:
            raise ValueError("needs `over`, `up_to` or both")
        if self.over is not None and self.up_to is not None and self.over >= self.up_to:
            raise ValueError(f"`over` must be below `up_to` (got {self.over:g} and {self.up_to:g})")
        return self


class Part(Record):
    """Which rows of a log a type was fitted to. The dynamics and the fingerprint ignore it."""

    of: Name  # the type in the log
    length: Band | None = None
    month: Annotated[Positive, Field(le=12)] | None = None
    lead: Band | None = None


class CustomerType(Record):
    name: Name
    arrival: Annotated[
        Annotated[Probability, Tag("<number>")]
        | Annotated[Many[Probability], Tag("<list>")]
        | Annotated[Steps, Tag("<object>")],
        Discriminator(_form),
    ]
    fees: Many[Amount]
    choice: AnyChoice
    duration: Annotated[
        Annotated[AnyDuration, Tag("<one>")] | Annotated[Many[AnyDuration], Tag("<list>")],
        Discriminator(lambda value: "<list>" if _form(value) == "<list>" else "<one>"),
    ]
    lead: Some[Probability] | None = None
    part: Part | None = None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        state["__dict__"].setdefault("part", None)  # which earlier releases did not pickle
        super().__setstate__(state)

    def check(self, products: int, horizon: int) -> None:
        check_length("fees", self.fees, products)
        if isinstance(self.arrival, tuple):
            check_length("arrival", self.arrival, horizon, per="period")
        elif isinstance(self.arrival, Steps):
            steps = -(-horizon // self.arrival.every)
            check_length("arrival.values", self.arrival.values, steps, per="step")
        if isinstance(self.duration, tuple):
            check_length("duration", self.duration, products)
        if self.lead is not None and abs(sum(self.lead) - 1) > ROUNDING:
            raise ValueError(f"lead must sum to 1 (got {sum(self.lead):.6g})")
        if not isinstance(self.choice, ChoiceModel):
            try:
                self.choice.check(products)
            except ValueError as error:
                raise ValueError(f"choice: {error}") from None

    def arrival_by_period(self, horizon: int) -> Floats:
        if isinstance(self.arrival, Steps):
            return np.array(self.arrival.values)[np.arange(horizon) // self.arrival.every]
        if isinstance(self.arrival, tuple):
            return np.fromiter(self.arrival, float, horizon)
        return np.broadcast_to(self.arrival, horizon)


_Spread = Annotated[Amount, Field(le=3)]


class ForecastError(Record):
    """The standard deviation of the logarithm of each kind of hidden factor."""

    demand: _Spread = 0.0
    mix: _Spread = 0.0
    length: _Spread = 0.0
    taste: _Spread = 0.0
