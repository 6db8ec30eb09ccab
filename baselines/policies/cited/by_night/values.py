"""One small DP for each resource and night, for what one more booking of it would cost.

Its state is x, the units booked, each of which stands with the same chance p. That is the mean
over the bookings to expect by then, guests in the house included, and rises to 1 as the night
nears. V(x) is the revenue still to come from firm bookings, less the cost of walking guests:

    at the end          V(x) = -walk * max(x - capacity, 0)
    as p rises to p'    V(x) = E[V'(Binomial(x, p / p'))]
    as requests come    V(x) = V'(x) + G(cost(x) - price),   cost(x) = (V'(x) - V'(x + 1)) / p

G is the gain of `gains`, and is 0 at the limit on bookings. A booking pays and displaces in
proportion to its chance of standing, so fee and cost are compared as if it were firm. A guest who
is walked costs all their nights, so `walk` is `walk_cost` times the nights of a usual guest.

For one night, and one chance of cancelling for all, this is the exact DP of Subramanian, Stidham
and Lautenbacher (1999). Later nights than the last check-in day's are never fuller, and have none.
"""

import numpy as np
from scipy import ndimage

from baselines.bounds import FluidModel
from baselines.common import NotApplicable, require_memory, tracked
from baselines.policies.cited.by_night.countdown import Countdown
from baselines.policies.cited.by_night.gains import gains_by_night
from baselines.policies.cited.by_night.table import NightTable, look_up
from baselines.policies.cited.shifts import POINTS, gain_at, shifts
from baselines.policies.core import MOST_COSTS, expect_returns, stay_of
from rental_env.engine import View
from rental_env.support import Floats, Ints, compiled, offsets

_COARSENESS = 1 / 32, 1 / 16, 1 / 8, 1 / 4  # the first whose table is small enough, or the last
_SMALL_TABLE = 20_000_000
# A step allows for one booking. So it expects few, and more only if the work would be too much.
_BOOKINGS_A_STEP = 0.05, 0.5  # the fewest and the most
_MOST_UPDATES = 3e8
_BEYOND_THE_LIMIT = 4  # one more state for so many, for bookings that are firmer than usual
_LEAST_SHOW = 1e-3
_NEAR = POINTS // 8  # grid points either side of the price, over which the usual sales are taken


class NightValues:
    """`prices` are (nights, resources). Each DP charges them for all but its own night."""

    def __init__(self, fluid: FluidModel, prices: Floats) -> None:
        instance = fluid.instance
        stays = fluid.instance.stays
        matrix = fluid.usage.matrix
        assert stays
        self.fluid = fluid
        self.prices = prices
        takes = matrix * (fluid.active.sum(axis=0) > 0)[:, None]
        self._limit = np.minimum(instance.booking_limit, takes.max(axis=0) * instance.horizon)
        beyond = (self._limit > instance.capacity) * (self._limit // _BEYOND_THE_LIMIT + 1)
        self._countdown, self.table = _empty_table(fluid, takes, self._limit + beyond + 2)
        self.new_share = _new_share(fluid, prices)
        net_fees = (fluid.fees - fluid.costs(prices)) * fluid.active[:, None]
        a_unit = instance.fees_a_unit[fluid.owner]
        # (resources,): what a unit earns in a night
        self.usual_fees = fluid.mean_by_resource(a_unit) * (stays.rates.max() or 1)
        for r in tracked(range(len(prices.T)), len(prices.T)):
            amounts = np.trim_zeros(self.table.amounts[r])
            fee = float(self.usual_fees[r])
            if len(amounts):
                gains = gains_by_night(fluid, net_fees, takes[:, r], amounts, fee)
                self._solve(r, gains, amounts, stays.walk_cost / fee)

    def _solve(self, r: int, gains: Floats, amounts: Ints, walk_cost: float) -> None:
        """In the resource's usual fees."""
        table = self.table
        countdown = self._countdown
        capacity = self.fluid.instance.capacity[r]
        grid = shifts()
        middle = POINTS // 2
        fee = self.usual_fees[r]
        # (types, ages, nights, classes): the units that sell near the price, and a trace of all.
        sold = gains[..., middle - _NEAR] - gains[..., middle + _NEAR] + 1e-9 * gains[..., 0]
        show, usual_show = _usual_show(countdown, sold.sum(axis=3))
        table.show[..., r] = show
        cancelling = max(capacity * (1 / usual_show - 1), 1e-9)
        table.slack[r] = np.clip((self._limit[r] - capacity) / cancelling, 0, 1)
        cancel = 1 - show / np.pad(show[:, :-1], [(0, 0), (1, 0)], constant_values=1)

        by_stage = np.tensordot(countdown.asking, gains, ([0, 1], [0, 1]))
        most_sold = (by_stage[..., 0] - by_stage[..., 1]) / (grid[1] - grid[0]) / amounts
        steps = self._steps(most_sold.sum(axis=2) / show.T)
        own = table.costs[..., table.first[r] : table.first[r + 1]]
        nights, _, states = own.shape
        walk = walk_cost * _nights_a_unit(countdown, sold, amounts)
        values = -np.outer(walk, np.maximum(np.arange(states) - capacity, 0))
        thinned = np.empty(values.shape)
        costs = np.empty(values.shape)
        pmf = np.zeros(states + 1)
        first = offsets([states] * nights)
        terms = (grid, amounts, self._limit[r], self.prices[:, r] / fee)
        for stage in range(len(countdown)):
            rates = cancel[:, stage].copy()
            before = values.reshape(-1, 1)
            expect_returns(first, rates, before, thinned.reshape(-1, 1), pmf)
            values, thinned = thinned, values
            _take_requests(
                by_stage[stage], *terms, show[:, stage].copy(), steps[stage], values, costs
            )
            own[:, stage] = costs * (fee / self.fluid.unit)

    def _steps(self, bookings: Floats) -> Ints:
        """For each stage and night: one a period, or fewer, but at least one for each booking."""
        updates = bookings.sum() * self.table.first[-1]
        a_step = np.clip(updates / _MOST_UPDATES, *_BOOKINGS_A_STEP)
        steps = np.minimum(np.ceil(bookings / a_step), np.diff(self._countdown.edges)[:, None])
        return np.maximum(steps, np.ceil(bookings - 1e-9)).clip(1).astype(np.int64)

    def cost(self, view: View) -> Floats:
        """(batch, products): what each booking would displace or risk, if it were firm."""
        costs = np.zeros((len(view.period), self.fluid.shape[2]))
        scratch = np.zeros((2, *self.table.amounts.shape))
        look_up(self.table, *stay_of(view), self.new_share, scratch, costs)
        return costs * self.fluid.unit


def _new_share(fluid: FluidModel, prices: Floats) -> Floats:
    """(nights, resources): the share of a night's cost that the night before has not counted.

    Where no night within a stay's reach has a price, each night's DP counts a request's whole fee.
    With stays of L nights, only one in L of those requests begins on this night.
    """
    assert fluid.instance.stays
    window = 2 * fluid.instance.stays.longest_stay - 1
    has_a_price = ndimage.maximum_filter1d(prices, window, axis=0) > 0
    return np.where(has_a_price, 1.0, 1 / fluid.mean_by_resource(fluid.lengths))


def _empty_table(fluid: FluidModel, takes: Ints, states: Ints) -> tuple[Countdown, NightTable]:
    stays = fluid.instance.stays
    first = offsets(states)
    assert stays
    for coarseness in _COARSENESS:
        countdown = Countdown(stays, coarseness)
        if (size := stays.days * len(countdown) * int(first[-1])) <= _SMALL_TABLE:
            break
    if size > MOST_COSTS:
        raise NotApplicable(
            f"its table of costs has a size of {size:,}, above the limit of {MOST_COSTS:,}"
        )
    each = [np.unique(x[x > 0]) for x in takes.T]
    classes = max(*map(len, each), 1)
    gains = stays.days * classes * POINTS * (stays.nights.size + len(countdown))
    require_memory("its dynamic programs", 4 * size + 8 * gains)
    amounts = np.array([np.pad(x, (0, classes - len(x))) for x in each], np.int64)
    resource, amount = np.moveaxis(fluid.usage.uses, 2, 0)
    matches = amounts[resource] == amount[..., None]
    return countdown, NightTable(
        periods_per_day=stays.periods_per_day,
        longest_lead=stays.longest_lead,
        stage_of=countdown.stage_of,
        uses=fluid.usage.uses,
        amounts=amounts,
        of_use=np.where(matches.any(axis=2), matches.argmax(axis=2), -1),
        first=first,
        costs=np.zeros((stays.days, len(countdown), first[-1]), np.float32),
        show=np.ones((stays.days, len(countdown), len(each))),
        slack=np.zeros(len(each)),
    )


def _usual_show(countdown: Countdown, sold: Floats) -> tuple[Floats, float]:
    """p as (nights, stages), and its mean over the bookings as they are made."""
    firm = countdown.asking[..., ::-1].cumsum(axis=2)[..., ::-1]
    made = firm / np.maximum(countdown.show, _LEAST_SHOW)
    firm, made, new = (np.einsum("zas,zan->ns", x, sold) for x in (firm, made, countdown.asking))
    show = np.divide(firm, made, out=np.ones(made.shape), where=made > 0)
    show = np.minimum.accumulate(show, axis=1).clip(_LEAST_SHOW, 1)
    return show, float(np.average(show, weights=new + 1e-300))


def _nights_a_unit(countdown: Countdown, sold: Floats, amounts: Ints) -> Floats:
    """(nights,): those that a day's usual guests stay, for each unit that they take."""
    firm = countdown.asking[:, 0].sum(axis=1)
    staying = np.einsum("z,zanc->an", firm, sold / amounts)
    nights = sum(np.pad(row[age:], (0, age)) for age, row in enumerate(staying))
    units = np.einsum("z,znc->n", firm, sold[:, 0])
    return np.divide(nights, units, out=np.ones(len(units)), where=units > 0)


@compiled
def _take_requests(
    gains: Floats,
    grid: Floats,
    amounts: Ints,
    limit: int,
    prices: Floats,
    show: Floats,
    steps: Ints,
    values: Floats,
    costs: Floats,
) -> None:
    """One stage of every night, in equal steps. `costs` gets those of its middle."""
    for night in range(len(values)):
        own = values[night]
        per_show = 1 / show[night]
        share = 1 / steps[night]
        for step in range(steps[night]):
            if step == steps[night] // 2:
                highest = 0.0
                for x in range(len(own)):
                    if x + 1 < len(own):
                        cost = (own[x] - own[x + 1]) * per_show
                        highest = cost if x < limit else max(highest, cost)
                    costs[night, x] = highest
            for x in range(limit):  # upwards, since each looks only at higher states
                gain = 0.0
                for j in range(len(amounts)):
                    if x + amounts[j] <= limit:
                        cost = (own[x] - own[x + amounts[j]]) * per_show / amounts[j]
                        gain += gain_at(gains[night, j], grid, cost - prices[night])
                own[x] += gain * share
