"""The rule of `lookahead` with a calendar.

Each night's DP takes all other rooms and nights to be at their usual prices. A surprise is a cost
less that price. Guests of a dear room will come to this one, and stays that also need a dear night
will not. So for each resource:

    cost = the sum over the stay's nights of the table's
           + substitutes * the other resources' surprises on those nights
           - neighbours * its own surprises on the night before and the night after
    net  = fee - scale * cost / (the chance that this booking stands, over the usual) ** blocking

`blocking` is for a night that cannot be overbooked enough, where a booking that cancels late has
kept another out. `add_night` explains `firmness` and `caution`, which set how far to overbook.
"""

from typing import NamedTuple, Self

import numpy as np

from baselines.bounds import shared_lp
from baselines.policies.cited import (
    NightTable,
    NightValues,
    add_night,
    add_to_products,
    decomposed_by_night,
)
from baselines.policies.core import overlap, planned_rentals, standing, stay_of
from baselines.policies.ours.lookahead.rules import NEW_WEIGHT, Knob, Rule
from rental_env.engine import View
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints, compiled, compiled_inline

_DEAREST = 1.5  # times a resource's highest fee. To other nights, any higher cost is the same.
_KNOBS_OF_THE_KERNEL = "firmness", "caution", "substitutes", "neighbours"


class _Usual(NamedTuple):
    """In the table's unit of money."""

    prices: Floats  # (nights, resources)
    dearest: Floats  # (types, resources)
    overlap: Floats  # [s, r]: the units of s in what the buyers of a unit of r book
    limit: Ints
    new_share: Floats  # (nights, resources): what counts of a cost after a stay's first night


class NightRule(Rule):
    observation = "forecast"
    ROUNDS = 2
    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.07),
        "substitutes": Knob(0.5, 0.3),
        "neighbours": Knob(0.1, 0.15),
        "caution": Knob(0.0, 0.4),
        "firmness": Knob(0.7, 0.6),
        "blocking": Knob(0.0, 0.4),
    }

    def __init__(self, instance: Instance, values: NightValues | None = None) -> None:
        super().__init__(instance)
        assert instance.stays
        self.values = values = values or decomposed_by_night(instance)
        unit = values.fluid.unit
        self._usual = _Usual(
            prices=values.prices / unit,
            dearest=_DEAREST * _highest_fees(instance) / unit,
            overlap=_overlap_of_resources(instance),
            limit=instance.booking_limit,
            new_share=values.new_share,
        )
        stays = instance.stays
        asked = stays.requests.sum(axis=1)[:, None] * stays.lead + 1e-300
        self._usual_show = max(float(np.average(stays.show, weights=asked)), 1e-9)

    @property
    def live_knobs(self) -> list[str]:
        stays = self.instance.stays
        slack = self.values.table.slack
        assert stays
        cancels = stays.cancel.any()
        types = stays.requests.any(axis=1).sum()
        live = {
            "substitutes": self._usual.overlap.any(),
            "neighbours": min(stays.longest_stay, stays.days) > 1,
            "caution": cancels and slack.any(),
            "firmness": cancels and slack.any(),
            "blocking": cancels and types > 1,
        }
        return [name for name in self.knobs if live.get(name, True)]

    def net_fees(self, view: View, seen: Floats | None = None) -> Floats:
        """`seen` is (2, nights, resources), and gains the requests and the costs that they met."""
        table = self.values.table
        knobs = self.knobs
        stands = standing(self.instance, view)
        costs = np.zeros((len(view.period), len(table.uses)))
        turned = np.empty((len(costs), len(_KNOBS_OF_THE_KERNEL)))
        for k, name in enumerate(_KNOBS_OF_THE_KERNEL):
            turned[:, k : k + 1] = knobs[name]
        scratch = np.zeros((2, *table.amounts.shape)), np.zeros((2, len(table.amounts)))
        seen = np.zeros((2, 0, 0)) if seen is None else seen
        _costs(table, self._usual, turned, view.customer, *stay_of(view), *scratch, seen, costs)
        factors = knobs["scale"] * self.values.fluid.unit
        if np.any(knobs["blocking"]):
            factors = factors * (self._usual_show / stands.clip(1e-9)) ** knobs["blocking"]
        return (self.fees(view) - factors * costs) * (stands > 0)

    def solved_again(self, episodes: int, seed: int) -> Self:
        """The other rooms and nights are priced at the mean cost that requests meet there."""
        seen = np.zeros((2, *self.values.prices.shape))

        def act(view: View) -> Bools:
            return self.best_offers(view, self.net_fees(view, seen))

        self.simulate(act, episodes, seed, self.observation)
        requests, costs = seen
        simulated = costs / np.maximum(requests, 1) * self.values.fluid.unit
        prices = (1 - NEW_WEIGHT) * self.values.prices + NEW_WEIGHT * simulated
        values = NightValues(self.values.fluid, prices)
        values.new_share = self.values.new_share  # the LP says where there is room to spare
        return type(self)(self.instance, values)


def _highest_fees(instance: Instance) -> Floats:
    """(types, resources): for one unit and night. A type that never books one has the highest."""
    assert instance.stays
    matrix = instance.usage.matrix
    per_unit = instance.fees_a_unit * instance.active
    highest = np.array([per_unit[:, users].max(axis=1, initial=0) for users in matrix.T > 0]).T
    return np.where(highest > 0, highest, highest.max(axis=0)) * instance.stays.rates.max()


def _overlap_of_resources(instance: Instance) -> Floats:
    outline = shared_lp(instance).outline
    matrix = instance.usage.matrix
    sold = planned_rentals(outline).sum(axis=0)[:, None]
    # (products, resources): the sales of each product, for each unit of the resource that is sold
    buyers = sold * (matrix > 0) / np.maximum((sold * matrix).sum(axis=0), 1e-300)
    return np.ascontiguousarray(matrix.T @ overlap(outline) @ buyers)


@compiled
def _costs(
    table: NightTable,
    usual: _Usual,
    knobs: Floats,
    customer: Ints,
    period: Ints,
    check_in: Ints,
    nights: Ints,
    calendar: Ints,
    expected: Floats,
    by_class: Floats,
    surprises: Floats,
    seen: Floats,
    costs: Floats,
) -> None:
    stay = by_class[0]  # (resources, classes): the cost of all the stay's nights
    one = by_class[1]  # and of one night
    inside = surprises[0]  # (resources,): the surprises on the stay's nights
    beside = surprises[1]  # and on the nights before and after
    for b in range(len(period)):
        if not nights[b]:
            continue
        firmness, caution, substitutes, neighbours = knobs[b]
        stay[:] = surprises[:] = 0.0
        today = period[b] // table.periods_per_day - table.longest_lead
        end = check_in[b] + nights[b]
        for night in range(max(check_in[b] - 1, today, 0), min(end + 1, len(table.costs))):
            one[:] = 0.0
            add_night(table, night, period[b], calendar[b], expected[b], firmness, caution, one)
            for r in range(len(stay)):
                if check_in[b] < night < end:
                    for j in range(stay.shape[1]):
                        one[r, j] *= usual.new_share[night, r]
                cost = _as_others_see_it(table, usual, customer[b], r, calendar[b, night, r], one)
                if not check_in[b] <= night < end:
                    beside[r] += cost - usual.prices[night, r]
                    continue
                inside[r] += cost - usual.prices[night, r]
                for j in range(stay.shape[1]):
                    stay[r, j] += one[r, j]
                if seen.size:
                    seen[0, night, r] += 1
                    seen[1, night, r] += cost
        for r in range(len(stay)):
            extra = -neighbours * beside[r]
            for other in range(len(stay)):
                extra += substitutes * inside[other] * usual.overlap[other, r]
            for j in range(stay.shape[1]):
                stay[r, j] += extra * table.amounts[r, j]
        add_to_products(table, stay, costs[b])


@compiled_inline
def _as_others_see_it(
    table: NightTable, usual: _Usual, z: int, r: int, booked: int, by_class: Floats
) -> float:
    """The cost of a unit. A night that is full is as good as one that costs the whole fee."""
    cost = by_class[r, 0] / max(table.amounts[r, 0], 1)
    dearest = usual.dearest[z, r]
    if booked + table.amounts[r, 0] > usual.limit[r]:
        cost = max(cost, dearest / _DEAREST)
    return min(cost, dearest)
