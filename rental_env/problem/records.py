"""The parts of an instance, as they are written in its file."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from rental_env.problem.choice import AnyChoice, ChoiceModel
from rental_env.problem.durations import AnyDuration, Duration, Table
from rental_env.support import (
    ROUNDING,
    Amount,
    Capacity,
    Floats,
    Horizon,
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

MOST_OVERBOOKED = 10  # as a share of the capacity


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
    """The values above `over` and at most `up_to`. Times are in seconds. One end may be open."""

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
    fee: Band | None = None  # in multiples of what the type usually pays for such a stay
    weekdays: Some[Annotated[Positive, Field(le=7)]] | None = None  # of check-in, from Monday
    station: Name | None = None  # where its trips begin
    time: Band | None = None  # of day


def _one_or_more(item: Any) -> Any:
    """The type of a number, or of a list of them."""
    return Annotated[
        Annotated[item, Tag("<number>")] | Annotated[Some[item], Tag("<list>")],
        Discriminator(lambda value: "<list>" if _form(value) == "<list>" else "<number>"),
    ]


if TYPE_CHECKING:
    _Amounts = float | tuple[float, ...]
    _Chances = _Amounts
else:
    _Amounts, _Chances = _one_or_more(Amount), _one_or_more(Probability)

_Arrival = Annotated[
    Annotated[Probability, Tag("<number>")]
    | Annotated[Many[Probability], Tag("<list>")]
    | Annotated[Steps, Tag("<object>")],
    Discriminator(_form),
]
_Durations = Annotated[
    Annotated[AnyDuration, Tag("<one>")] | Annotated[Many[AnyDuration], Tag("<list>")],
    Discriminator(lambda value: "<list>" if _form(value) == "<list>" else "<one>"),
]
_Fee = Annotated[
    float, Field(strict=True, ge=-limits.MAGNITUDE, le=limits.MAGNITUDE, allow_inf_nan=False)
]
_Route = Annotated[
    Annotated[Name, Tag("<name>")] | Annotated[dict[Name, Probability], Tag("<object>")],
    Discriminator(lambda value: "<object>" if _form(value) == "<object>" else "<name>"),
]
# None is kept as no chances, since TOML could not hold it.
_RouteOrHome = Annotated[
    _Route,
    BeforeValidator(
        lambda value: {} if value is None else value, json_schema_input_type=_Route | None
    ),
]
_Routes = Annotated[
    Annotated[_Route, Tag("<one>")] | Annotated[Many[_RouteOrHome], Tag("<list>")],
    Discriminator(lambda value: "<list>" if _form(value) == "<list>" else "<one>"),
]


class Calendar(Record):
    """The days on which guests check in, and the terms of a reservation."""

    days: Horizon
    periods_per_day: Horizon
    rates: _Amounts | None = None
    overbook: Annotated[Amount, Field(le=MOST_OVERBOOKED)] = 0.0
    walk_cost: Amount | None = None


class CustomerType(Record):
    """It has an `arrival` and a `duration`, or with a calendar `requests`, `lead` and `nights`."""

    name: Name
    arrival: _Arrival | None = None
    requests: _Amounts | None = None
    fees: Many[_Fee]
    choice: AnyChoice
    duration: _Durations | None = None
    lead: Some[Probability] | None = None
    nights: Some[Probability] | None = None
    cancel: _Chances | None = None
    returns_to: _Routes | None = None
    part: Part | None = None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        for key in CustomerType.model_fields:  # earlier releases pickled fewer
            state["__dict__"].setdefault(key, None)
        super().__setstate__(state)

    def check(self, products: int, horizon: int, calendar: Calendar | None) -> None:
        self._check_keys(dated=calendar is not None)
        check_length("fees", self.fees, products)
        if calendar and isinstance(self.requests, tuple):
            check_length("requests", self.requests, calendar.days, per="day")
        if isinstance(self.arrival, tuple):
            check_length("arrival", self.arrival, horizon, per="period")
        elif isinstance(self.arrival, Steps):
            steps = -(-horizon // self.arrival.every)
            check_length("arrival.values", self.arrival.values, steps, per="step")
        if isinstance(self.duration, tuple):
            check_length("duration", self.duration, products)
        if isinstance(self.returns_to, tuple):
            check_length("returns_to", self.returns_to, products)
        for key, chances in ("lead", self.lead), ("nights", self.nights):
            if chances is not None and abs(sum(chances) - 1) > ROUNDING:
                raise ValueError(f"{key} must sum to 1 (got {sum(chances):.6g})")
        if not isinstance(self.choice, ChoiceModel):
            try:
                self.choice.check(products)
            except ValueError as error:
                raise ValueError(f"choice: {error}") from None

    def _check_keys(self, dated: bool) -> None:
        for key, other in ("arrival", "requests"), ("duration", "nights"):
            if dated and getattr(self, key) is not None:
                raise ValueError(f"{key}: with a `calendar`, a type has `{other}` in its place")
        for key in () if dated else ("requests", "nights", "cancel"):
            if getattr(self, key) is not None:
                raise ValueError(f"{key}: it needs an instance with a `calendar`")
        for key in ("requests", "lead", "nights") if dated else ("arrival", "duration"):
            if getattr(self, key) is None:
                raise ValueError(f"{key}: is missing")

    def arrival_by_period(self, horizon: int) -> Floats:
        if isinstance(self.arrival, Steps):
            return np.array(self.arrival.values)[np.arange(horizon) // self.arrival.every]
        if isinstance(self.arrival, tuple):
            return np.fromiter(self.arrival, float, horizon)
        return np.broadcast_to(self.arrival or 0.0, horizon)

    @property
    def durations(self) -> tuple[Duration, ...]:
        """One for all products, or one for each. With a calendar, it is in nights."""
        if self.duration is None:
            return (as_table(self.nights),)
        return self.duration if isinstance(self.duration, tuple) else (self.duration,)


def as_table(chances: tuple[float, ...] | None) -> Table:
    """The duration that is k + 1 with the k-th chance. None is a duration of 1."""
    pmf = np.array(chances or [1.0])
    return Table(pmf=tuple((pmf / pmf.sum()).tolist()))


_Spread = Annotated[Amount, Field(le=3)]


class ForecastError(Record):
    """The standard deviation of the logarithm of each kind of hidden factor."""

    demand: _Spread = 0.0
    mix: _Spread = 0.0
    length: _Spread = 0.0
    taste: _Spread = 0.0
