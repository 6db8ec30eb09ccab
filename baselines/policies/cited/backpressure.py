"""A reconstruction of Kanoria and Qian's mirror backpressure, for one-way trips.

With k units a station on average, one that has x of them has the smoothed share

    q = (x + sqrt(k)) / (k + sqrt(k))

of an even split, and a unit there is worth strength * fee / sqrt(q). `fee` is the mean size of a
fee. The smoothing and the default strength are ours, and did best on generated instances.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from baselines.policies.core import PricedPolicy
from rental_env.engine import View
from rental_env.problem import ONE_WAY, Instance
from rental_env.support import Amount, Floats, checked


class Backpressure(PricedPolicy):
    """Values a unit by its station's share of the fleet, with no forecast. One-way trips only."""

    plays = (ONE_WAY,)
    refusal = "it balances a fleet among stations, and this instance has {kind}"
    needs_lp = False
    shown_in = "compare", "curve"

    @checked
    def __init__(
        self, instance: Instance, strength: Annotated[Amount, Field(le=1e6)] = 1.2
    ) -> None:
        super().__init__(instance)
        assert instance.routes
        self._routes = instance.routes
        self._away = 1 - instance.routes.home[instance.routes.of]
        # Each type's distinct routes, and the place among them of each product's.
        distinct = [np.unique(row, return_inverse=True) for row in instance.routes.of]
        width = max(len(own) for own, _ in distinct)
        self._own_routes = np.array([np.pad(own, (0, width - len(own))) for own, _ in distinct])
        self._place = np.array([place for _, place in distinct])
        stations = instance.routes.stations
        even = max(instance.capacity[stations].sum(), 1) / max(stations.sum(), 1)
        fees = np.abs(instance.fees[instance.routes.moves])
        self._smoothing = np.sqrt(even)
        self._scale = strength * fees.sum() / max(len(fees), 1) * np.sqrt(even + self._smoothing)

    @staticmethod
    def adds_to_a_table(instance: Instance, forecast: Instance | None) -> bool:
        return instance.kind == ONE_WAY

    def net_fees(self, view: View) -> Floats:
        routes = self._routes
        values = self._scale / np.sqrt(view.stock + self._smoothing)
        leaving = values[:, routes.origin] * self._away[view.customer]
        by_route = np.einsum("br,bkr->bk", values, routes.chances[self._own_routes[view.customer]])
        arriving = np.take_along_axis(by_route, self._place[view.customer], axis=1)
        return self.fees(view) - (leaving - arriving)
