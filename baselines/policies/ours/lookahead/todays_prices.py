"""For a calendar with a `start`: what each night is worth as the episode begins.

A night's least price is what one more booking of it would displace, or risk in walked guests. It is
the cost in the DPs of `decomposition`, as a mean over the error of the forecast. It is taken in the
middle of the time for which a plan is used. Each night's DP counts all of a stay that it would turn
away, so the sum over a stay's nights is too high. Prices are lowered for that.
"""

from typing import NamedTuple

import numpy as np

from baselines.common import part, tracked
from baselines.policies.cited import costs_of_more
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.uncertain import likely_demands
from rental_env.problem import Instance, guests_by_night, units_by_night
from rental_env.support import Floats, Ints

_DAYS_IN_USE = 7  # of one plan
# The share of its cost that each later night of a stay counts for. It was chosen on two real
# hotels, on other dates than the manual reports on.
_LATER_NIGHTS = 0.6


class TodaysPrices(NamedTuple):
    """Each is (days, resources)."""

    least: Floats
    limit: Ints  # of the bookings. Beyond the capacity, it stops where no guest would pay the cost.


def todays_prices(instance: Instance) -> TodaysPrices:
    held = instance.holdings
    stays = instance.stays
    assert held and stays
    booked = units_by_night(held, instance).astype(np.int64)
    expected = guests_by_night(held, instance)
    days_on = np.minimum(np.arange(1, stays.days + 1), _DAYS_IN_USE) / 2
    truths = likely_demands(instance)
    steps = int(instance.booking_limit.max()) + 1
    costs = np.zeros((steps, stays.days, len(instance.capacity)))
    for weight, truth in tracked(truths, len(truths)):
        with part(0):
            rule = NightRule(truth)
        own = np.zeros(costs.shape)
        state = booked.copy(), expected.copy()
        table = rule.values.table
        scratch = np.zeros(table.amounts.shape)
        periods = rule.instance.first_period + (days_on * table.periods_per_day).astype(np.int64)
        costs_of_more(table, periods, *state, rule.knobs["firmness"], scratch, own)
        costs += weight * rule.values.fluid.unit * own
    counts = booked[: stays.days] + np.arange(steps)[:, None, None]
    is_too_dear = (counts >= instance.capacity) & (costs > _dearest(instance))
    limit = np.where(is_too_dear, counts, instance.booking_limit).min(axis=0)
    nights = np.average(stays.mean_nights, weights=stays.firm_requests().sum(axis=1) + 1e-300)
    share = (1 + _LATER_NIGHTS * (nights - 1)) / nights
    return TodaysPrices(share * costs[0].clip(0), np.minimum(limit, instance.booking_limit))


def _dearest(instance: Instance) -> Floats:
    """(days, resources): the most that any guest pays for a unit."""
    assert instance.stays
    matrix = instance.usage.matrix
    per_unit = instance.fees_a_unit.max(axis=0)
    return np.outer(
        instance.stays.rates[: instance.stays.days], (per_unit * (matrix.T > 0)).max(axis=1)
    )
