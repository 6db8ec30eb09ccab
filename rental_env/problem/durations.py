"""How long a unit stays out. Every duration is at least one period, and may be endless."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from rental_env.support import (
    Amount,
    Floats,
    Ints,
    Many,
    Positive,
    Probability,
    Record,
    Whole,
    arm,
    at_most_one,
    check_arm,
    check_length,
    check_sum,
)

_NEGLIGIBLE = 45  # exp(-45) is far below the smallest uniform number drawn
_CANCELS = 1e-4  # a difference from 1 this small has lost four of its sixteen digits


class Duration(Record):
    @abstractmethod
    def survival_at(self, ages: Ints) -> Floats:
        """P(duration > age), for ages that never fall."""

    def survival(self, length: int) -> Floats:
        return self.survival_at(np.arange(length))

    @abstractmethod
    def settles(self) -> int:
        """A `k` beyond which the survival no longer changes."""

    def decay(self) -> float:
        """The ratio of neighbouring terms in a geometric tail, or 0 without one."""
        return 0.0


class Never(Duration):
    kind: Literal["never"] = "never"

    def survival_at(self, ages: Ints) -> Floats:
        return np.ones(len(ages))

    def settles(self) -> int:
        return 0


class Fixed(Duration):
    kind: Literal["fixed"] = "fixed"
    periods: Positive

    def survival_at(self, ages: Ints) -> Floats:
        return (ages < self.periods).astype(float)

    def settles(self) -> int:
        return self.periods


class Geometric(Duration):
    """`shift` plus a geometric variable on 1, 2, ... with this `mean`."""

    kind: Literal["geometric"] = "geometric"
    mean: Annotated[Amount, Field(ge=1)]
    shift: Whole = 0

    def survival_at(self, ages: Ints) -> Floats:
        # Unlike `**`, this has no routine of its own for some processors.
        return np.float_power(self.decay(), np.maximum(ages - self.shift, 0))

    def settles(self) -> int:
        return self.shift + math.ceil(_NEGLIGIBLE * self.mean)

    def decay(self) -> float:
        return 1 - 1 / self.mean


class NegativeBinomial(Duration):
    """`shift` plus a variable on 1, 2, ... with this `mean`. A `shape` of 1 is geometric."""

    kind: Literal["negative_binomial"] = "negative_binomial"
    mean: Annotated[Amount, Field(ge=1)]
    shape: Annotated[Amount, Field(ge=1e-3, le=1e6)]
    shift: Whole = 0

    def survival_at(self, ages: Ints) -> Floats:
        from scipy.special import betainc, betaincc  # slow to import, and needed here alone

        beyond, total = ages - self.shift, self.mean - 1 + self.shape
        trials = np.maximum(beyond, 1)
        failure = (self.mean - 1) / total
        success = self.shape / total
        # The two forms are equal, but the first takes 1 - failure, which cancels as it nears 1.
        if success > _CANCELS:
            return np.where(beyond < 1, 1.0, betainc(trials, self.shape, failure))
        return np.where(beyond < 1, 1.0, betaincc(self.shape, trials, success))

    def settles(self) -> int:
        # A Chernoff bound on the tail, loosened to stay simple.
        scale = 1 + (self.mean - 1) / self.shape
        return self.shift + math.ceil(3 * self.mean + 2 * _NEGLIGIBLE * scale)


@dataclass(eq=False)  # Pydantic compares what is cached too, which bare arrays would break
class _Points:
    periods: Ints
    pmf: Floats


class Table(Duration):
    """`pmf[k]` is the chance of `k + 1` periods, or of `periods[k]`. The rest never returns."""

    kind: Literal["table"] = "table"
    pmf: Many[Probability]
    periods: Many[Positive] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_sum("pmf", self.pmf)
        if self.periods is not None:
            check_length("periods", self.periods, len(self.pmf), per="probability in pmf")
        return self

    def survival_at(self, ages: Ints) -> Floats:
        periods, pmf = self._points.periods, self._points.pmf
        # Summing from the far end makes the survival exactly 0 after the last return.
        left = 1 - pmf.sum()
        mass = np.bincount(np.searchsorted(ages, periods), pmf, minlength=len(ages) + 1)
        tail = np.cumsum(mass[::-1])[::-1] + (left if left > 1e-12 else 0.0)
        return tail[1:] / tail[0]

    def settles(self) -> int:
        return int(self._points.periods.max(initial=0))

    @cached_property
    def _points(self) -> _Points:
        periods = np.array(self.periods or range(1, len(self.pmf) + 1), np.int64)
        return _Points(periods, at_most_one(self.pmf))


def _check_kind(value: Any) -> Any:
    return check_arm(value, "kind", ["never", "fixed", "geometric", "negative_binomial", "table"])


AnyDuration = Annotated[
    Annotated[Never, Tag("<never>")]
    | Annotated[Fixed, Tag("<fixed>")]
    | Annotated[Geometric, Tag("<geometric>")]
    | Annotated[NegativeBinomial, Tag("<negative_binomial>")]
    | Annotated[Table, Tag("<table>")],
    Discriminator(lambda value: arm(value, "kind")),
    BeforeValidator(_check_kind),
]
