"""The validated, immutable description of one problem."""

import contextlib
import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    InstanceOf,
    ValidationError,
    field_validator,
    model_validator,
)

from rental_env.problem.choice import ChoiceModel, Demand, OfferFamily, OfferRules
from rental_env.problem.durations import Duration, Table
from rental_env.problem.kinds import BOOKING, DATED, ONE_WAY, RULES, WALK_IN
from rental_env.problem.records import (
    Calendar,
    CustomerType,
    ForecastError,
    Product,
    Resource,
    as_table,
)
from rental_env.problem.replay import MOST_ROWS_A_PERIOD, Replay, check_kind, tabulate
from rental_env.problem.routes import Routes
from rental_env.problem.start import Held, Holdings, tabulate_start
from rental_env.problem.stays import Stays
from rental_env.problem.survival_curves import exact_ages, table_length
from rental_env.problem.usage import Usage
from rental_env.support import (
    ROUNDING,
    Amount,
    Array,
    Bools,
    Flag,
    Floats,
    Horizon,
    InstanceError,
    Ints,
    Many,
    Name,
    Positive,
    Record,
    Some,
    explain,
    frozen,
    limits,
    plain,
    unknown,
)

FORMAT = 4
_RARE = 5  # standard deviations
_FORMAT_2_KEYS = ("resources", "exclusive", "forecast_error")


class Instance(Record):
    """One problem, validated and immutable. docs/reference/instance-file.md has each field.

    Args:
        horizon: The number of periods. With a calendar it is not given, but follows.
        calendar: For dated reservations: the `days` of check-in, the `periods_per_day`, and any
            `rates`, `overbook` and `walk_cost`.
        resources: What products share, each with a `name` and a `capacity`.
        products: Each with a `name`, and a `capacity` or, with resources, the units that it `uses`.
        exclusive: Groups of products' names. An offer holds at most one of each group.
        types: The kinds of customer. Each has a `name`, an `arrival` probability, `fees`, a
            `choice` model and a `duration`, and for advance booking a `lead`. For one-way trips,
            `returns_to` says where its units end. With a calendar, it
            has `requests`, `lead`, `nights` and any `cancel`, and no `arrival` or `duration`. A fit
            may add the `part` of its log that the type stands for.
        forecast_error: How far each episode's hidden truth may be from this instance, in its
            `demand`, `mix`, `length` and `taste`.
        replay: The rows of a log, which come in place of the types' customers. All else is then
            only the model that policies are told.
        own_fees: Whether observations show each customer's own fee. A `replay` sets it.
        start: What is held as an episode begins. Each entry has a `type` and a `product`. A rental
            that is out has its `age`. With a calendar, a booking has its `check_in`, its `nights`
            and any `fee`, and the episode begins on day 0.
        max_offer: The most products in one offer.
        feasible: An `OfferFamily`, for any other rule on offers.
        substitution: What becomes of a product that is out: "dynamic", "static" or "cancel".
        check_in: Who honours a booking: "automatic" or "agent".
        name: Text, as is `description`.
        period_seconds: The calendar length of a period, which the dynamics ignore.

    Raises:
        InstanceError: A field is not valid. The message names it and its value.
    """

    format: Positive = 1
    name: Name = "instance"
    description: Annotated[str, Field(strict=True, max_length=10_000)] | None = None
    horizon: Horizon = 0
    calendar: Calendar | None = None
    period_seconds: Annotated[Amount, Field(gt=0)] | None = None
    max_offer: Positive | None = None
    feasible: InstanceOf[OfferFamily] | None = None
    substitution: Literal["dynamic", "static", "cancel"] = "dynamic"
    check_in: Literal["automatic", "agent"] = "automatic"
    forecast_error: ForecastError | None = None
    resources: Some[Resource] | None = None
    products: Some[Product]
    exclusive: Many[Some[Name]] | None = None
    types: Some[CustomerType]
    own_fees: Flag | None = None
    replay: Replay | None = None
    start: Many[Held] | None = None

    def __init__(self, /, **fields: Any) -> None:
        version = plain(fields.get("format"))
        if isinstance(version, int | float) and version > FORMAT:
            raise InstanceError(
                f"format: {version} is newer than format {FORMAT}, which this version reads;"
                " upgrade rental-env"
            )
        fields = plain(fields)
        if fields.get("exclusive") in ([], ()):
            del fields["exclusive"]
        with contextlib.suppress(ValidationError):  # reported below, with its place
            if fields.get("forecast_error") is not None:
                error = ForecastError.model_validate(fields["forecast_error"])
                fields["forecast_error"] = None if error == ForecastError() else error
        if fields.get("replay") is not None:
            fields["own_fees"] = True
        elif fields.get("own_fees") is False:
            del fields["own_fees"]
        for key in "format", "horizon":
            if fields.get(key) is None:
                fields.pop(key, None)
        if ("horizon" in fields) == (fields.get("calendar") is not None):
            raise InstanceError(
                "horizon: leave it out, since the `calendar` and the longest lead set it"
                if "horizon" in fields
                else "horizon: is missing"
            )
        try:
            super().__init__(**fields)
        except ValidationError as fault:
            raise InstanceError(explain(fault)) from None
        has_parts = any(customer.part for customer in self.types)
        # The oldest that will do, which is known only once the fields are valid.
        object.__setattr__(self, "format", max(self._format_of_problem(), 3 if has_parts else 1))

    def _format_of_problem(self) -> int:
        """The oldest format that holds all but the types' `part`."""
        if self.own_fees or self.start is not None:
            return 4
        needs_2 = any(getattr(self, key) is not None for key in _FORMAT_2_KEYS)
        return max(RULES.of(self).file_format, 2 if needs_2 else 1)

    @field_validator("resources", "products", "types", mode="before")
    @classmethod
    def _not_too_many(cls, items: Any, info: Any) -> Any:
        if isinstance(items, list | tuple):
            limit = limits.TYPES if info.field_name == "types" else limits.PRODUCTS
            limits.check_size("their number", len(items), limit)
        return items

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_parts()
        _ = self.groups
        if self.stays:
            object.__setattr__(self, "horizon", self.stays.horizon)
        RULES.of(self).check(self)
        limits.check_size("horizon times types", self.horizon * len(self.types))
        tabulated = min(self.longest_draw, exact_ages(self.horizon))
        lengths = (table_length(duration, tabulated) for duration in self.durations)
        limits.check_size("the length of all durations' tables", sum(lengths))
        self._check_tastes()
        total = np.zeros(self.horizon)
        for customer in self.types:
            total += customer.arrival_by_period(self.horizon)
        if total.max() > 1 + ROUNDING:
            raise ValueError(
                f"arrival: the types sum to {total.max():.6g} in period {total.argmax()},"
                " which is above 1"
            )
        _ = self.demand  # tabulates and checks a user's own classes now
        if self.own_fees:
            check_kind(self)
        _ = self.rows
        _ = self.holdings
        return self

    def _check_tastes(self) -> None:
        for customer in self.types if self.errors.taste else ():
            if isinstance(customer.choice, ChoiceModel) or not customer.choice.has_weights:
                raise ValueError(
                    f"forecast_error.taste: it needs logit weights, and {customer.name!r} has none"
                )

    def _check_parts(self) -> None:
        for field in "resources", "products", "types":
            names = [item.name for item in getattr(self, field) or ()]
            for k, name in enumerate(names):
                if names.index(name) < k:
                    raise ValueError(f"{field}[{k}].name: {name!r} is used twice")
        resources = dict.fromkeys(self.resource_names) if self.resources else None
        try:
            for i, product in enumerate(self.products):
                where = f"products[{i}]"
                product.check(resources)
            for z, customer in enumerate(self.types):
                where = f"types[{z}]"
                customer.check(len(self.products), self.horizon, self.calendar)
        except ValueError as error:
            raise ValueError(f"{where}.{error}") from None

    def replace(self, **fields: Any) -> "Instance":
        """A validated copy with some fields changed.

        Raises:
            InstanceError: The result would not be valid.
        """
        return Instance(**{**self._fields(), **fields})

    def with_rules(self, substitution: str | None, check_in: str | None) -> "Instance":
        """The instance under these rules. None keeps its own."""
        asked = {"substitution": substitution, "check_in": check_in}
        changes = {
            key: rule for key, rule in asked.items() if rule not in (None, getattr(self, key))
        }
        return self.replace(**changes) if changes else self

    def to_dict(self) -> dict[str, Any]:
        """The instance as the plain data of a file.

        Raises:
            InstanceError: It holds a Python choice model or offer family.
        """
        if self.has_classes:
            raise InstanceError(
                "an instance with a Python choice model or offer family has no file form"
            )
        defaults = [k for k in ("substitution", "check_in") if self._is_default(k)]
        left_out = {*defaults, *self._derived_fields()}
        return self.model_dump(mode="json", exclude_none=True, exclude=left_out)

    @property
    def without_rows(self) -> "Instance":
        """What a policy may know: of a replay its model, and of any other instance all."""
        return self._model if self.replay else self

    @cached_property
    def _model(self) -> "Instance":
        return self.replace(replay=None)

    @cached_property
    def rows(self) -> Array | None:
        """Those of the `replay`, as `ROW` records. None without one."""
        if self.replay is None:
            return None
        try:
            return tabulate(self.replay, self)
        except ValueError as error:
            raise ValueError(f"replay.{error}") from None

    @cached_property
    def holdings(self) -> Holdings | None:
        """The `start`, as arrays. None without one."""
        return None if self.start is None else tabulate_start(self)

    @property
    def first_period(self) -> int:
        """Of an episode. A calendar with a `start` leaves out the days before day 0."""
        stays = self.stays
        return stays.longest_lead * stays.periods_per_day if stays and stays.from_day_0 else 0

    @property
    def oldest_age(self) -> int:
        """That any rental can reach within an episode."""
        return self.horizon + max((held.age or 0 for held in self.start or ()), default=0)

    @property
    def is_its_own_truth(self) -> bool:
        """Whether episodes follow the model. If not, each one has a bound of its own."""
        return not (self.forecast_error or self.replay)

    @property
    def most_customers(self) -> int:
        """In an episode, with those of its start. Only a replay's rows can share a period."""
        return self.horizon * (MOST_ROWS_A_PERIOD if self.own_fees else 1) + len(self.start or ())

    @cached_property
    def stays(self) -> Stays | None:
        """The demand by check-in day, lead and nights. None without a calendar."""
        return Stays(self.calendar, self.types, self.start is not None) if self.calendar else None

    @cached_property
    def capacity(self) -> Ints:
        """(resources,): the units, in use or not. Without `resources`, each product is its own."""
        return frozen([item.capacity for item in self.resources or self.products], np.int64)

    @cached_property
    def exclusive_products(self) -> list[Ints]:
        """The members of each exclusive group."""
        number = {product.name: i for i, product in enumerate(self.products)}
        return [np.array([number[name] for name in group]) for group in self.exclusive or ()]

    @cached_property
    def routes(self) -> Routes | None:
        """Where units come back. None without `returns_to`."""
        if self.kind != ONE_WAY:
            return None
        takes = self.demand.attraction > 0
        if held := {(x.type, x.product) for x in self.start or ()}:
            takes |= [[(z.name, i.name) in held for i in self.products] for z in self.types]
        return Routes(self.types, self.resource_names, self.usage, takes)

    @cached_property
    def drivers(self) -> Bools:
        """(types,): whether it stands for moves. It never pays, and costs money or is so named."""
        fees = self.fees * (self.demand.attraction > 0)
        named = [bool(z.returns_to) and z.name.lower().startswith("driver") for z in self.types]
        return frozen(((fees.min(axis=1) < 0) | named) & (fees.max(axis=1) <= 0), np.bool_)

    @property
    def customer_types(self) -> list[CustomerType]:
        """The types that are not drivers."""
        return list(itertools.compress(self.types, ~self.drivers))

    @cached_property
    def most_on_hand(self) -> Ints:
        """(resources,): the most units that each can ever hold. A station may get the fleet."""
        return frozen(RULES.of(self).most_on_hand(self), np.int64)

    @cached_property
    def booking_limit(self) -> Ints:
        """(resources,): the most units that can be sold at once, with any overbooking."""
        return frozen(RULES.of(self).booking_limit(self), np.int64)

    @property
    def overbook(self) -> float:
        """The share of the capacity that may be sold beyond it. Only a calendar has any."""
        return self.calendar.overbook if self.calendar else 0.0

    @cached_property
    def errors(self) -> ForecastError:
        """`forecast_error`, or else one that is 0 in every part."""
        return self.forecast_error or ForecastError()

    @cached_property
    def resource_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.resources or self.products)

    @cached_property
    def usage(self) -> Usage:
        """What a rental of each product takes of each resource."""
        return Usage.of(self.products, self.resources)

    @cached_property
    def most_out(self) -> Ints:
        """(products,): how many rentals of each the capacities allow at once."""
        return frozen(self.usage.sellable(self.most_on_hand), np.int64)

    @cached_property
    def groups(self) -> Ints:
        """(products,): a number that products share if an offer may hold only one of them."""
        number = {product.name: i for i, product in enumerate(self.products)}
        groups, found_in = np.arange(len(number)), dict[str, int]()
        for k, names in enumerate(self.exclusive or ()):
            for name in names:
                if name not in number:
                    raise ValueError(f"exclusive[{k}]: {unknown('product', name, number)}")
                if name in found_in:
                    raise ValueError(
                        f"exclusive[{k}]: {name!r} is in exclusive[{found_in[name]}] already"
                    )
                found_in[name] = k
            members = [number[name] for name in names]
            groups[members] = min(members)
        return frozen(groups, np.int64)

    @cached_property
    def fees(self) -> Floats:
        """(types, products)"""
        return frozen([customer.fees for customer in self.types], np.float64)

    @property
    def fees_a_unit(self) -> Floats:
        """(types, products): each fee over all the units that the product takes."""
        return self.fees / self.usage.matrix.sum(axis=1).clip(1)

    @cached_property
    def arrival(self) -> Floats:
        """(horizon, types)"""
        return frozen(RULES.of(self).arrival(self), np.float64)

    @cached_property
    def arrival_in_time(self) -> Floats:
        """`arrival`, less the requests that never come, for a check-in after the horizon."""
        return frozen(RULES.of(self).arrival_in_time(self), np.float64)

    @cached_property
    def customers(self) -> float:
        """The sum of `arrival`: at most so many are expected in an episode."""
        return float(self.arrival.sum())

    @cached_property
    def demand(self) -> Demand:
        """Choice probabilities and the assortment oracle."""
        models = [customer.choice for customer in self.types]
        return Demand(models, self.offer_rules)

    @cached_property
    def offer_rules(self) -> OfferRules:
        return OfferRules(self.groups, self.max_offer, self.feasible)

    @cached_property
    def active(self) -> Bools:
        """(types, products): whether this type may come, rent this product, and pay or move it."""
        return frozen(self.may_rent & RULES.of(self).matters(self), np.bool_)

    @cached_property
    def may_rent(self) -> Bools:
        """(types, products): whether this type may come and rent this product, even for nothing."""
        comes = self.arrival.max(axis=0)[:, None] > 0
        return frozen(comes & (self.demand.attraction > 0) & (self.most_out > 0), np.bool_)

    @property
    def has_substitutes(self) -> bool:
        """Whether any customer would take more than one of the products."""
        return bool(((self.demand.attraction[~self.drivers] > 0).sum(axis=1) > 1).any())

    @cached_property
    def oracle_cost(self) -> float:
        """Very roughly, the nanoseconds to find a best offer, for budgets that read no clock."""
        return self.demand.oracle_cost(int(self.active.any(axis=0).sum()))

    @cached_property
    def durations(self) -> tuple[Duration, ...]:
        """The distinct durations, which `duration_index` points into."""
        return tuple(dict.fromkeys(d for customer in self.types for d in customer.durations))

    @cached_property
    def duration_index(self) -> Ints:
        """(types, products)"""
        number = {duration: k for k, duration in enumerate(self.durations)}
        rows = ([number[d] for d in customer.durations] for customer in self.types)
        return frozen([np.broadcast_to(row, len(self.products)) for row in rows], np.int64)

    @cached_property
    def mean_durations(self) -> Floats:
        """(types, products): the mean of the duration, cut off at the horizon."""
        means = []
        for duration in self.durations:
            curve = duration.survival(table_length(duration, self.horizon - 1))
            means.append(curve.sum() + curve[-1] * (self.horizon - len(curve)))
        return frozen(np.array(means)[self.duration_index], np.float64)

    @property
    def longest_draw(self) -> int:
        """The longest duration that may end within the horizon, once a factor shortens it."""
        spread = self.errors.length
        return int(self.oldest_age * math.exp(_RARE * spread + spread**2 / 2))

    @cached_property
    def has_lead(self) -> bool:
        """Whether this is the paper's advance booking, with leads in periods."""
        return self.kind == BOOKING

    @cached_property
    def kind(self) -> str:
        """Which of `KINDS_OF_INSTANCE` this is."""
        if self.calendar:
            return DATED
        if any(customer.lead is not None for customer in self.types):
            return BOOKING
        if any(customer.returns_to is not None for customer in self.types):
            return ONE_WAY
        return WALK_IN

    @cached_property
    def leads(self) -> tuple[Table, ...]:
        """For each type, the lead time plus 1, as a duration."""
        return tuple(as_table(customer.lead) for customer in self.types)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of everything in the instance but the types' `part`."""
        # Fields that are None stay out, so that adding one later keeps stored hashes valid.
        unhashed: Any = {"feasible": True, "types": {"__all__": {"choice", "part"}}}
        data = self.model_dump(exclude=unhashed, exclude_none=True)
        data["format"] = self._format_of_problem()
        data["choice"] = [
            None if isinstance(c.choice, ChoiceModel) else c.choice.model_dump() for c in self.types
        ]
        digest = hashlib.sha256(json.dumps(data, sort_keys=True).encode())
        if self.has_classes:
            digest.update(self.demand.packed.rows.tobytes() + self.demand.packed.grown.tobytes())
        return digest.hexdigest()

    @property
    def has_classes(self) -> bool:
        """Whether a choice model or the offer family is a Python class, which no file can hold."""
        own = any(isinstance(customer.choice, ChoiceModel) for customer in self.types)
        return own or self.feasible is not None

    def _is_default(self, field: str) -> bool:
        return bool(getattr(self, field) == Instance.model_fields[field].default)

    def _fields(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in Instance.model_fields}
        return fields | dict.fromkeys(self._derived_fields())

    def _derived_fields(self) -> list[str]:
        """Those that follow from the others, and so must not be given."""
        return ["horizon"] if self.calendar else []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        days = f"{self.calendar.days} days, " if self.calendar else ""
        rows = f", {len(self.replay.period):,} rows" if self.replay else ""
        return (
            f"<Instance {self.name!r}: {len(self.products)} products, {len(self.types)} types,"
            f" {days}{self.horizon} periods{rows}>"
        )

    __str__ = __repr__

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached arrays are rebuilt, since they would come back writeable.
        return _from_fields, (self._fields(),)

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Any:
        # Pydantic's own copy would skip validation and keep the old cached arrays.
        return self.replace(**(update or {}))


def _from_fields(fields: dict[str, Any]) -> Instance:
    return Instance(**fields)
