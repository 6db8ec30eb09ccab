"""The least price worth taking for a night, as a table that needs no software to follow.

The DPs' cost of a night depends on the time to go, as well as on the rooms left. The table takes
its mean over the times at which requests meet so many rooms left, in a simulation. It is then made
to fall as more are left, by isotonic regression.

That mean is too low for early guests, and ignores those who would take a dearer room instead. So
a simulation also tries multiples of it, and floors that refuse whom `keep` refuses.
"""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from baselines.common import clear_best, one_thread
from baselines.policies.core import Policy, episodes_within, play_all
from baselines.policies.ours.fixed import Keep
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.lookahead.rules import SOLVING_STEPS
from rental_env.engine import View
from rental_env.problem import DATED, Instance, overbooked
from rental_env.support import Bools, Floats, derive_seed

_VISITING_STEPS = 1_000_000  # simulated to find how often each stock comes up
_TRYING_STEPS = 250_000  # simulated for each table that is tried
_FEWEST_EPISODES = 32
_MOST_EPISODES = 512
_SCALES = 1, 1.1, 1.25, 1.5  # of the costs, which are tried in turn
_JUST_ABOVE = 1.01  # the factor on a fee that must be refused
_PRIOR = 0.01  # requests' worth of the cost at the usual times, for a stock that hardly comes up


class PriceTable(Policy):
    """Offers a stay if it pays at least the sum of its nights' prices."""

    observation = "forecast"
    plays = (DATED,)
    memoryless = True

    def __init__(self, instance: Instance, prices: Floats | None = None) -> None:
        """`prices` is by resource, night and the units that are booked."""
        super().__init__(instance)
        with one_thread():
            self.prices = _tuned(instance) if prices is None else prices

    def act(self, view: View) -> Bools:
        assert view.check_in is not None and view.nights is not None and view.calendar is not None
        resources, nights, most = self.prices.shape
        night = view.check_in[:, None] + np.arange(view.nights.max(initial=0))
        stays = (night < np.minimum(view.check_in + view.nights, nights)[:, None]) & (night >= 0)
        night = night.clip(0, nights - 1)[..., None]
        booked = np.take_along_axis(view.calendar, night, axis=1).clip(0, most - 1)
        costs = (self.prices[np.arange(resources), night, booked] * stays[..., None]).sum(axis=1)
        net = self.fees(view) - costs @ self.instance.usage.matrix.T
        return self.best_offers(view, net) if self.instance.exclusive else net >= 0

    def rows(self) -> list[dict[str, Any]]:
        """One for each resource, night and number of units left, which may be below 1."""
        instance = self.instance
        return [
            {"room": name, "night": night, "left": int(units) - booked, "price": price}
            for name, units, limit, own in zip(
                instance.resource_names,
                instance.capacity,
                instance.booking_limit,
                self.prices,
                strict=True,
            )
            for night, prices in enumerate(own[:, :limit].tolist())
            for booked, price in enumerate(prices)
        ]


def _tuned(instance: Instance) -> Floats:
    costs = _mean_costs(instance)
    if instance.exclusive:
        return _rounded(costs)
    policies = [
        PriceTable(instance, _rounded(np.maximum(scale * costs, floor)))
        for floor in (0, _floors(instance))
        for scale in _SCALES
    ]
    episodes = _episodes(instance, _TRYING_STEPS)
    revenues = play_all(policies, instance, episodes, derive_seed("scales"))
    return policies[clear_best(revenues)].prices


def _episodes(instance: Instance, budget: float) -> int:
    return int(np.clip(episodes_within(instance, budget), _FEWEST_EPISODES, _MOST_EPISODES))


def _rounded(prices: Floats) -> Floats:
    return np.vectorize(lambda x: float(f"{x:.5g}"), otypes=[float])(prices.round(9))


def _mean_costs(instance: Instance) -> Floats:
    rule = NightRule.solved(instance, SOLVING_STEPS)
    visits, sums, by_stage = _visits(rule)
    table = rule.values.table
    weights = visits + _PRIOR
    usual = np.einsum("s,nsx->nx", by_stage / max(by_stage.sum(), 1), table.costs)
    means = (sums + _PRIOR * usual) / weights * rule.values.fluid.unit
    prices = np.zeros((len(instance.capacity), len(means), max(instance.booking_limit.max(), 1)))
    for r, limit in enumerate(instance.booking_limit):
        states = np.minimum(table.first[r] + np.arange(limit), table.first[r + 1] - 1)
        for night in range(len(means) if limit else 0):
            prices[r, night, :limit] = isotonic_regression(
                means[night, states], weights=weights[night, states]
            ).x
    return prices.clip(0)


def _floors(instance: Instance) -> Floats:
    """Prices just above the fees that `keep` refuses, where it does not take a lower one."""
    assert instance.stays
    rule = Keep(instance)
    uses = instance.usage.matrix
    stays = instance.stays
    booked = np.arange(max(instance.booking_limit.max(), 1))
    left = overbooked(instance.capacity, rule.details["overbook"])[:, None] - booked
    floors = np.zeros(left.shape)
    for r, users in enumerate(uses.T):
        cells = instance.active & (users == 1) & (uses.sum(axis=1) == 1)
        fees = instance.fees[cells][:, None]
        offered = left[r].clip(1) > rule.levels[cells][:, None]
        lowest = np.where(offered, fees, np.inf).min(axis=0, initial=np.inf)
        floors[r] = _JUST_ABOVE * (fees * (fees < lowest)).max(axis=0, initial=0)
    return floors[:, None] * stays.rates[: stays.days, None]


def _visits(rule: NightRule) -> tuple[Floats, Floats, Floats]:
    """By check-in night and state: the requests, and their costs. Then the requests by stage."""
    instance = rule.instance
    table = rule.values.table
    nights, stages, states = table.costs.shape
    visits = np.zeros((nights, states))
    sums = np.zeros((nights, states))
    by_stage = np.zeros(stages)

    def act(view: View) -> Bools:
        assert view.check_in is not None and view.calendar is not None
        rows = np.flatnonzero(view.customer >= 0)
        night = view.check_in[rows, None]
        left = (
            (night + table.longest_lead + 1) * table.periods_per_day - 1 - view.period[rows, None]
        )
        stage = table.stage_of[left]
        state = np.minimum(table.first[:-1] + view.calendar[rows, night[:, 0]], table.first[1:] - 1)
        np.add.at(visits, (night, state), 1)
        np.add.at(sums, (night, state), table.costs[night, stage, state])
        np.add.at(by_stage, stage, 1)
        return rule.act(view)

    episodes = _episodes(instance, _VISITING_STEPS)
    rule.simulate(act, episodes, derive_seed("prices"), rule.observation)
    return visits, sums, by_stage
