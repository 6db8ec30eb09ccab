"""What the user says about a log. The command line has a flag for each field."""

import re
from collections import Counter
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from babel import Locale
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    field_validator,
    model_validator,
)

from rental_env.instances import load_instance
from rental_env.problem import BOOKING, DATED, MOST_OVERBOOKED, ONE_WAY, WALK_IN, Instance
from rental_env.support import Amount, Capacity, Flag, Many, Name, Positive, Probability, Record

HOUR = 3600.0
DAY = 86_400.0
YEAR = 364  # days, so that last year has the same weekdays
MONTHS = tuple(name for _, name in sorted(Locale("en").months["format"]["wide"].items()))
_UNITS: dict[str, float] = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
}
_UNITS |= {"d": 86_400, "day": 86_400, "night": 86_400, "week": 604_800}
_UNITS |= {"month": 2_629_800, "quarter": 7_889_400, "year": 31_557_600}  # on average
_UNITS |= {"ms": 1e-3, "millisecond": 1e-3, "us": 1e-6, "microsecond": 1e-6}
_UNITS |= {"ns": 1e-9, "nanosecond": 1e-9}


def seconds_in(value: Any) -> Any:
    """A length of time such as "night", "15min" or "2 hours"."""
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(\d*\.?\d+)?\s*([a-z]+)", value.strip().lower())
    unit = match and (_UNITS.get(match[2]) or _UNITS.get(match[2].removesuffix("s")))
    if not match or not unit:
        raise ValueError(
            f"should be a time such as 30s, 15min, hour, night, week or month (got {value!r})"
        )
    return float(match[1] or 1) * unit


def _keep_time(value: str) -> str:
    """Check a length of time but keep the word, since a night is not any 24 hours."""
    if not seconds_in(value) > 0:
        raise ValueError(f"should be above 0 (got {value!r})")
    return value


def spell(seconds: float) -> str:
    """The reverse, for reports."""
    name = next((n for n in ("day", "hour", "minute") if seconds >= _UNITS[n]), "second")
    amount = seconds / _UNITS[name]
    written = f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{written} {name}{'' if amount == 1 else 's'}"


def _uses(given: Any) -> Any:
    """From texts such as "house = upstairs + downstairs" or "suite = 2 * room"."""
    if not isinstance(given, str | list | tuple):
        return given
    uses: dict[str, Counter[str]] = {}
    for text in [given] if isinstance(given, str) else given:
        product, equals, parts = (word.strip() for word in str(text).partition("="))
        if not (product and equals) or product in uses:
            raise ValueError(f"should be like 'house = flat A + flat B', once each (got {text!r})")
        uses[product] = Counter()
        for part in parts.split("+"):
            found = re.fullmatch(r"(?:(\d+) ?\* ?)?(.*)", part.strip(), re.DOTALL)
            assert found
            uses[product][found[2]] += int(found[1] or 1)
    return uses


Seconds = Annotated[Amount, Field(gt=0), BeforeValidator(seconds_in)]
Column = Annotated[str, Field(strict=True, min_length=1)]
Text = Annotated[str, BeforeValidator(str)]


_EXCLUDES = {
    "fee": ["fee_rule"],
    "booked": ["lead"],
    "id": ["request"],
    "ahead": ["until", "like", "replay"],
    "replay": ["drivers"],
    "like": ["period", "overbook"],
    "reservations": ["request", "destination", "season", "known_length"],
    "units": ["request", "destination"],
    "destination": ["uses", "request", "booked", "lead", "season", "known_length"],
}
_NEEDS = [("fee_per", "fee"), ("length_unit", "length"), ("lead_unit", "lead")]
_NEEDS += [("request", "chosen"), ("chosen", "request"), ("request", "product")]
_NEEDS += [("overbook", "reservations"), ("walk_cost", "reservations"), ("destination", "product")]
_NEEDS += [("drivers", "destination"), ("drivers", "move_cost"), ("move_cost", "drivers")]
_NEEDS += [("move_time", "drivers"), ("share", "replay"), ("uses", "product")]
_NEEDS += [("end_inclusive", "end"), ("ahead", "reservations"), ("ahead", "as_of")]
_FLAGS_OF_KIND = {BOOKING: "--booked or --lead", DATED: "--reservations", ONE_WAY: "--destination"}


class Settings(Record):
    start: Column
    product: Column | None = None
    end: Column | None = None
    end_inclusive: Flag = False
    length: Column | None = None
    length_unit: Seconds | None = None
    type: Column | None = None
    units: Column | None = None
    uses: Annotated[dict[str, dict[str, Positive]], BeforeValidator(_uses)] | None = None
    fee: Column | None = None
    fee_per: Annotated[str, AfterValidator(_keep_time)] | None = None
    fee_rule: Annotated[Text, Field(min_length=1)] | None = None
    booked: Column | None = None
    lead: Column | None = None
    lead_unit: Seconds | None = None
    request: Column | None = None
    chosen: Column | None = None
    id: Column | None = None
    time_unit: Seconds | None = None
    cancelled: Column | None = None
    cancelled_on: Column | None = None

    reservations: Flag = False
    overbook: Annotated[Amount, Field(le=MOST_OVERBOOKED)] | None = None
    walk_cost: Amount | None = None
    destination: Column | None = None
    drivers: Annotated[Amount, Field(gt=0)] | None = None  # an hour
    move_cost: Amount | None = None
    move_time: Seconds | None = None
    replay: Flag = False
    share: Annotated[Probability, Field(gt=0)] | None = None

    where: Annotated[Many[str], BeforeValidator(lambda w: [w] if isinstance(w, str) else w)] = ()
    since: Text | None = None
    until: Text | None = None
    as_of: Text | None = None
    ahead: Annotated[Positive, Field(le=YEAR)] | None = None  # days

    name: Name = "fitted"
    description: str | None = None
    capacity: Capacity | None = None
    capacities: dict[str, Capacity] = Field(default_factory=dict)
    no_purchase: Annotated[Probability, Field(le=0.99)] | None = None
    demand: Annotated[Amount, Field(ge=1e-6, le=1e6)] = 1.0
    period: Seconds | None = None
    bin: Seconds | None = None
    min_rows: Positive = 1
    known_length: Flag = False
    season: Literal["month"] | None = None
    like: Annotated[InstanceOf[Instance], BeforeValidator(load_instance)] | None = None
    empty_stays: Literal["keep", "drop"] = "keep"

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone and ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"should be a zone such as Europe/Lisbon (got {zone!r})") from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.end is None) == (self.length is None):
            raise ValueError("give either --end or --length")
        for one, others in _EXCLUDES.items():
            for other in others:
                if self._has(one) and self._has(other):
                    raise ValueError(f"give {flag(one)} or {flag(other)}, not both")
        for one, other in _NEEDS:
            if self._has(one) and not self._has(other):
                raise ValueError(f"{flag(one)} needs {flag(other)}")
        if self.replay and self.booking:
            raise ValueError("--replay needs --reservations, if there is --booked or --lead")
        if self.ahead and not (self.booked or self.lead):
            raise ValueError("--ahead needs --booked or --lead, to know what was on the books")
        if self.replay and self.demand != 1:
            raise ValueError("--demand cannot change the rows of --replay; thin them with --share")
        if self.like and self.like.period_seconds is None:
            raise ValueError("--like needs an instance with `period_seconds`, as a fit has")
        if self.like and self.like.kind != self.kind:
            has, kind = (
                ("has no", self.kind) if self.like.kind == WALK_IN else ("has", self.like.kind)
            )
            raise ValueError(f"the instance of --like {has} {kind} ({_FLAGS_OF_KIND[kind]})")
        return self

    def _has(self, field: str) -> bool:
        return (value := getattr(self, field)) is not None and value is not False

    def gives(self, field: str) -> bool:
        """Whether the user gave this flag, so that no message need ask for it."""
        if field == "capacity" and self.capacities:
            return True
        return field in self.model_fields_set and self._has(field)

    @property
    def kind(self) -> str:
        """Of the instance that is asked for."""
        if self.reservations or self.destination:
            return DATED if self.reservations else ONE_WAY
        return BOOKING if self.booked or self.lead else WALK_IN

    @property
    def scale(self) -> float:
        """The instance's demand, as a multiple of what the log shows."""
        return self.demand * (self.share or 1)

    @property
    def booking(self) -> bool:
        return self.kind == BOOKING

    @property
    def cancels(self) -> bool:
        return bool(self.cancelled or self.cancelled_on)

    @property
    def like_span(self) -> float | None:
        """The seconds that the instance of --like covers."""
        if self.like and self.like.calendar:
            return self.like.calendar.days * DAY
        return self.like.horizon * (self.like.period_seconds or 1) if self.like else None


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")
