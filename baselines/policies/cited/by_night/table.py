"""The table of costs that the DPs fill, and the kernels that read it."""

from typing import NamedTuple

from rental_env.problem import AMOUNT, RESOURCE
from rental_env.support import Floats, Ints, compiled, compiled_inline, index


class NightTable(NamedTuple):
    """Products that take the same amount of a resource form a class there."""

    periods_per_day: int
    longest_lead: int
    stage_of: Ints  # as in `Countdown`
    uses: Ints  # as in `Usage`
    amounts: Ints  # (resources, classes), padded with 0
    of_use: Ints  # (products, uses): the class, or -1
    first: Ints  # (resources + 1,): where each resource's states begin
    costs: Floats  # (nights, stages, states): of one more unit, in the LP's unit of money
    show: Floats  # (nights, stages, resources): the usual chance that a booking stands
    slack: Floats  # (resources,): from 0 to 1, how far overbooking can make up for cancellations


@compiled_inline
def _stage(table: NightTable, night: int, period: int) -> int:
    left = (night + table.longest_lead + 1) * table.periods_per_day - 1 - period
    return index(table.stage_of[index(min(max(left, 0), len(table.stage_of) - 1))])


@compiled_inline
def add_night(
    table: NightTable,
    night: int,
    period: int,
    calendar: Ints,
    expected: Floats,
    firmness: float,
    caution: float,
    by_class: Floats,
) -> None:
    """Add the cost of each resource's classes, linear between states.

    The state is the units booked. Where guests may be walked, `firmness` moves it towards as many
    usual bookings as would give the same expected guests. `caution` adds so many standard
    deviations of the cancellations.
    """
    stage = _stage(table, night, period)
    row = table.costs[index(night), stage]
    show = table.show[index(night), stage]
    for r in range(len(by_class)):
        booked = calendar[index(night), r]
        guests = expected[index(night), r]
        shift = firmness * (guests / show[r] - booked) + caution * max(booked - guests, 0.0) ** 0.5
        x = table.first[r] + max(booked + table.slack[r] * shift, 0.0)
        low = int(x)
        top = table.first[r + 1] - 1
        for j in range(by_class.shape[1]):
            for unit in range(low, low + table.amounts[r, j]):
                here = row[index(min(unit, top))]
                after = row[index(min(unit + 1, top))]
                by_class[r, j] += here + (after - here) * (x - low)


@compiled_inline
def add_to_products(table: NightTable, by_class: Floats, costs: Floats) -> None:
    for i in range(len(table.uses)):
        for k in range(table.uses.shape[1]):
            if table.uses[i, k, AMOUNT] and table.of_use[i, k] >= 0:
                costs[i] += by_class[index(table.uses[i, k, RESOURCE]), table.of_use[i, k]]


@compiled
def costs_of_more(
    table: NightTable,
    periods: Ints,
    calendar: Ints,
    expected: Floats,
    firmness: float,
    by_class: Floats,
    costs: Floats,
) -> None:
    """`costs` is (more, nights, resources): of a unit, once so many more usual bookings are in.

    Each night is seen from its own period. `calendar` and `expected` are used up, and
    `by_class` is scratch.
    """
    for more in range(len(costs)):
        for night in range(len(table.costs)):
            by_class[:] = 0.0
            period = periods[night]
            add_night(table, night, period, calendar, expected, firmness, 0.0, by_class)
            for r in range(len(by_class)):
                costs[more, night, r] = by_class[r, 0] / max(table.amounts[r, 0], 1)
                calendar[night, r] += 1
                expected[night, r] += table.show[night, _stage(table, night, period), r]


@compiled
def look_up(
    table: NightTable,
    period: Ints,
    check_in: Ints,
    nights: Ints,
    calendar: Ints,
    expected: Floats,
    new_share: Floats,
    scratch: Floats,
    costs: Floats,
) -> None:
    """The sum over each stay's nights. Of any but the first, only its `new_share` counts."""
    stay = scratch[0]
    one_night = scratch[1]
    for b in range(len(period)):
        stay[:] = 0.0
        for night in range(check_in[b], min(check_in[b] + nights[b], len(table.costs))):
            one_night[:] = 0.0
            add_night(table, night, period[b], calendar[b], expected[b], 1.0, 0.0, one_night)
            for r in range(len(stay)):
                share = new_share[night, r] if night > check_in[b] else 1.0
                for j in range(stay.shape[1]):
                    stay[r, j] += share * one_night[r, j]
        add_to_products(table, stay, costs[b])
