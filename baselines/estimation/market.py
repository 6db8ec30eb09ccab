"""The rules of the shop: its stock, its fees, the feasible offers, and how customers choose."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from baselines.estimation.arrivals import demand_errors
from baselines.estimation.choices import fit_choices
from baselines.estimation.experience import Experience
from rental_env.support import Bools, Floats, Ints, limits

_FINEST = 64  # the most units in the smallest gap between two shares
_ROUNDING = 0.02  # of a unit
_OFTEN = 10  # times that two products were asked for together, and never shown so


class Dates(NamedTuple):
    """The clock of a calendar, and what it costs to walk a guest."""

    days: int
    nights: int  # in the calendar. A stay may run past the last day.
    longest_lead: int
    periods_per_day: int
    cost_of_a_walk: float  # for a whole stay, on average

    @property
    def longest_stay(self) -> int:
        return self.nights - self.days + 1

    def stay(self, check_in: Floats, nights: Floats) -> tuple[Ints, Ints]:
        """From an observation's shares to the first night and the number of nights."""
        return whole(check_in, self.days), whole(nights, self.longest_stay)

    def nights_of(self, check_in: Floats, nights: Floats) -> Bools:
        """From the same shares, as columns, to whether each row's stay holds each night."""
        first, count = self.stay(check_in, nights)
        ahead = np.arange(self.nights) - first
        return (ahead >= 0) & (ahead < count)


@dataclass(frozen=True)
class Market:
    horizon: int
    units: Ints  # (resources,): the stock that an observation shows as 1
    uses: Ints  # (products, resources)
    fees: Floats  # (types, products). With a calendar, for a night at the highest rate.
    groups: Ints  # (products,): an offer holds at most one product of each group
    max_offer: int
    shares: Floats  # these three are those of `Choices`
    weights: Floats
    taste_prior: float
    demand_error: float
    mix_error: float
    dates: Dates | None

    @staticmethod
    def of(log: Experience, rng: np.random.Generator) -> "Market":
        """With a calendar, `log` must be of the forecast observation."""
        stock = log.parts["stock"]
        if is_one_way(log):  # every station is on the scale of the fleet
            units = np.full(stock.shape[2], _denominator(stock))
        else:
            units = np.array([_denominator(own) for own in stock.T])
        dates = None
        if log.has_calendar:
            dates = _dates(log, len(units))
            uses, fees = _nightly_sales(log, units, dates)
            dates = dates._replace(cost_of_a_walk=_cost_of_a_walk(log, dates, fees))
        else:
            uses, fees = _plain_sales(log, units)
        groups, max_offer = _offer_rules(log)
        choices = fit_choices(log, rng)
        demand_error, mix_error = demand_errors(log)
        return Market(
            horizon=log.horizon,
            units=units,
            uses=uses,
            fees=fees,
            groups=groups,
            max_offer=max_offer,
            shares=choices.shares,
            weights=choices.weights,
            taste_prior=choices.taste_prior,
            demand_error=demand_error,
            mix_error=mix_error,
            dates=dates,
        )

    @cached_property
    def wanted(self) -> Floats:
        """(types, products): the chance of a sale, if the product is offered alone."""
        return np.einsum("zs,zsj->zj", self.shares, self.weights / (1 + self.weights))

    @property
    def episodes_differ(self) -> bool:
        return bool(self.taste_prior or self.demand_error or self.mix_error)


def whole(shares: Floats, units: int | Ints) -> Ints:
    return np.rint(shares * np.asarray(units, np.float32)).astype(np.int32)


def is_one_way(log: Experience) -> bool:
    """Only a station can come to hold more than it began with."""
    stock = log.parts["stock"]
    return not log.has_calendar and bool((stock > stock[0]).any())


def _denominator(shares: Floats) -> int:
    """The least whole number that makes all the shares whole. Above some thousands it is rough."""
    values = np.union1d(shares, [0, 1]).astype(float)
    gap = np.diff(values).min()
    for units_in_the_gap in range(1, _FINEST):
        units = round(units_in_the_gap / gap)
        error = np.abs(values * units - np.rint(values * units)).max()
        if units <= limits.CAPACITY and error < _ROUNDING:
            return units
    return min(round(1 / gap), limits.CAPACITY)


def by_type_and_product(log: Experience, sales: tuple[Ints, ...], values: Floats) -> Floats:
    """The mean of `values`, which has a row for each of these periods and episodes."""
    pair = log.customer[sales], log.choice[sales]
    total = np.zeros((log.types, log.products, *values.shape[1:]))
    count = np.zeros((log.types, log.products, *[1] * (values.ndim - 1)))
    np.add.at(total, pair, values)
    np.add.at(count, pair, 1)
    return total / np.maximum(count, 1)


def _plain_sales(log: Experience, units: Ints) -> tuple[Ints, Floats]:
    """Returns may hide a fall of the stock, so a product uses the most that it was seen to."""
    period, episode = np.nonzero(log.sold)
    stock = log.parts["stock"]
    fall = whole(stock[period, episode] - stock[period + 1, episode], units)
    uses = np.zeros((log.products, len(units)), int)
    np.maximum.at(uses, log.choice[period, episode], fall)
    return uses, by_type_and_product(log, (period, episode), log.reward[period, episode])


def _nightly_sales(log: Experience, units: Ints, dates: Dates) -> tuple[Ints, Floats]:
    """From the steps in which nothing but a sale changed the calendar and the reward."""
    sales = period, episode = np.nonzero(log.sold & (log.cancelled == 0) & (log.walked == 0))
    nights = whole(log.parts["nights"][sales], dates.longest_stay)
    booked = log.parts["all_booked"]
    rise = (booked[period + 1, episode] - booked[sales]) * dates.nights / nights
    uses = np.zeros((log.products, len(units)), int)
    np.maximum.at(uses, log.choice[sales], whole(rise, units))
    paid_for = np.maximum(nights * log.parts["rate"][sales], 1e-12)[:, 0]
    return uses, by_type_and_product(log, sales, log.reward[sales] / paid_for)


def _dates(log: Experience, resources: int) -> Dates:
    """The first clock on which every request's period is on its check-in day, less its lead."""
    nights = (log.layout["calendar"].stop - log.layout["calendar"].start) // resources
    asks = np.nonzero(log.customer >= 0)
    period = log.period[asks]
    check_in, lead, stay = (log.parts[name][asks][:, 0] for name in ("check_in", "lead", "nights"))
    # A share shows its denominator only up to a factor, as when all stays begin on Saturdays.
    fewest_days, fewest_leads, shortest = map(_denominator, (check_in, lead, stay))
    for days in range(fewest_days, nights + 1, fewest_days):
        for leads in range(fewest_leads, log.horizon - days + 2, fewest_leads):
            periods_per_day, rest = divmod(log.horizon, days + leads - 1)
            if rest or (nights - days + 1) % shortest:
                continue
            today = whole(check_in, days) - whole(lead, leads) + leads - 1
            if (today == period // periods_per_day).all():
                return Dates(days, nights, leads - 1, periods_per_day, 0.0)
    raise ValueError("no calendar fits the days of the requests")


def _cost_of_a_walk(log: Experience, dates: Dates, fees: Floats) -> float:
    """With no sale, a reward is the refunds of cancellations and the cost of walks.

    A night elsewhere costs at least the highest fee, which stands in if nobody was walked.
    """
    ends = ~log.sold & (log.cancelled + log.walked > 0)
    counts = np.column_stack([log.cancelled[ends], log.walked[ends]]).astype(float)
    _, walk = np.linalg.lstsq(counts, -log.reward[ends], rcond=None)[0]
    return float(max(walk, fees.max() * mean_nights(log, dates)))


def mean_nights(log: Experience, dates: Dates) -> float:
    nights = log.parts["nights"][:-1][log.customer >= 0] * dates.longest_stay
    return float(nights.mean()) if nights.size else 1.0


def _offer_rules(log: Experience) -> tuple[Ints, int]:
    """The groups and the largest offer, from what the environment trimmed."""
    asked = log.asked.reshape(-1, log.products)
    shown = log.shown.reshape(-1, log.products)
    if (asked == shown).all():
        return np.arange(log.products), log.products

    def together(offers: Floats) -> Floats:
        return offers.T @ offers

    often = together(asked.astype(np.float32)) >= _OFTEN
    never = together(shown.astype(np.float32)) == 0
    was_shown = np.any(shown, axis=0, keepdims=True)
    count, groups = connected_components(often & never & was_shown & was_shown.T)
    groups_asked = (asked @ np.eye(count, dtype=bool)[groups]).sum(axis=1)
    sizes = shown.sum(axis=1)
    return groups, int(sizes.max()) if (sizes < groups_asked).any() else log.products
