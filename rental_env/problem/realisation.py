"""A forecast and some factors make an instance with no error."""

from typing import Any, NamedTuple

import numpy as np

from rental_env.problem.choice import ChoiceModel
from rental_env.problem.durations import Duration, Never, Table
from rental_env.problem.instance import Instance
from rental_env.problem.records import CustomerType
from rental_env.problem.stays import Stays
from rental_env.support import Floats, at_most_one, limits, plain


class Factors(NamedTuple):
    """Of one episode, or with a first axis for many."""

    rate: Floats  # (types,): demand times mix
    length: Floats  # (types,)
    taste: Floats  # (types, products)

    def take(self, episodes: Any) -> "Factors":
        return Factors(*(values[episodes] for values in self))


def realised(forecast: Instance, factors: Factors) -> Instance:
    products, types = len(forecast.products), []
    if forecast.stays:
        key = "requests"
        rates = _true_requests(forecast.stays, factors.rate)
    else:
        key = "arrival"
        rates = at_most_one(forecast.arrival * factors.rate).T
    for z, customer in enumerate(forecast.types):
        fields = dict(customer) | {key: rates[z]}
        if factors.length[z] != 1:
            own = forecast.duration_index[z].tolist()
            made = {
                d: _stretched(forecast, forecast.durations[d], factors.length[z]) for d in set(own)
            }
            fields["duration"] = [made[d] for d in own] if len(made) > 1 else made[own[0]]
        if (factors.taste[z] != 1).any() and not isinstance(customer.choice, ChoiceModel):
            choice = customer.choice.reweighted(factors.taste[z], np.arange(products))
            fields["choice"] = _within_limits(choice)
        types.append(fields)
    calendar = forecast.calendar
    if calendar:
        customers = [CustomerType(**plain(x)) for x in types]
        needed = Stays(calendar, customers, forecast.start is not None).fewest_periods()
        calendar = calendar.model_copy(update={"periods_per_day": needed})
    return forecast.replace(types=types, calendar=calendar, forecast_error=None)


def _true_requests(stays: Stays, rate: Floats) -> Floats:
    """(types, days). A day with more requests than periods loses the excess.

    No `lead` can say that. So the loss is spread over the leads, which keeps the expected stays.
    """
    busy = (stays.by_day * rate).sum(axis=1) / stays.periods_per_day
    whole = stays.firm_requests()
    kept = stays.firm_requests(1 / np.maximum(busy, 1))
    share = np.divide(kept, whole, out=np.ones(whole.shape), where=whole > 0)
    return stays.requests * rate[:, None] * share


def _within_limits(choice: dict[str, Any]) -> dict[str, Any]:
    """A factor may lift a weight past the limit on amounts. Outside nests, only ratios count."""
    for part in choice.get("segments", [] if "nests" in choice else [choice]):
        if part["weights"].max() > limits.MAGNITUDE:
            scale = limits.MAGNITUDE / 2 / part["weights"].max()
            part |= {"weights": part["weights"] * scale, "outside": part["outside"] * scale}
    return choice


def stretched_survival(forecast: Instance, duration: Duration, factor: float, ages: Any) -> Floats:
    """P(max(round(factor * duration), 1) > age), where a half rounds up."""
    reached = (np.ceil((ages + 0.5) / factor) - 1) * (ages > 0)
    oldest = min(duration.settles(), forecast.longest_draw)
    return duration.survival_at(np.minimum(reached, oldest).astype(np.int64))


def _stretched(forecast: Instance, duration: Duration, factor: float) -> Duration:
    longest = min(int(duration.settles() * factor) + 2, forecast.oldest_age)
    pmf = -np.diff(stretched_survival(forecast, duration, factor, np.arange(longest + 1)))
    (lengths,) = np.nonzero(pmf > 0)
    if not len(lengths):
        return Never()
    return Table(pmf=tuple(pmf[lengths].tolist()), periods=tuple((lengths + 1).tolist()))


def with_demand(instance: Instance, factor: float | Floats) -> Instance:
    """With so many times the customers, in all or by type, as far as the periods hold them."""
    types, products = instance.fees.shape
    rates = np.full(types, factor)
    return realised(instance, Factors(rates, np.ones(types), np.ones((types, products))))
