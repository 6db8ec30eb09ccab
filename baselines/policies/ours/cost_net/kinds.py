"""For each kind of instance, the features that the network sees and the weights that ship."""

import numpy as np

from baselines.policies.cited import on_the_way
from baselines.policies.core import standing, stay_of
from baselines.policies.ours.cost_net.network import FEATURES, Outlook, Slow, add_costs
from baselines.policies.ours.cost_net.nights import NightOutlook, add_night_costs, add_walked_nights
from baselines.policies.ours.cost_net.stations import StationOutlook, add_trip_costs
from baselines.policies.ours.uncertain import Beliefs
from rental_env.engine import View
from rental_env.problem import DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import Floats


class Features:
    """Money is in multiples of `unit`. `weights` has a network for each row, or one for all."""

    pretrained: str  # the file beside this one
    observation = "forecast"
    base_observations: tuple[str, ...] = "compact", "forecast"  # that a warm start may need
    beliefs: Beliefs | None = None

    def __init__(self, instance: Instance, unit: float) -> None:
        self._instance = instance

    def slow(self, view: View) -> tuple[Slow | None, Floats | None]:
        """The features that change slowly, and each row's estimated tastes if they are in doubt."""
        return None, None

    def costs(self, view: View, slow: Slow | None, weights: Floats, base: Floats) -> Floats:
        """(batch, products): `base`, which it may overwrite, plus the network's costs."""
        raise NotImplementedError

    def least_costs(self, view: View) -> Floats | float:
        """What a rental surely costs, whatever the network says. It is in money."""
        return -np.inf

    def chance_of_the_fee(self, view: View) -> Floats | float:
        return 1.0


class _OfStock(Features):
    pretrained = "pretrained.zip"
    base_observations = ("compact",)

    def __init__(self, instance: Instance, unit: float) -> None:
        super().__init__(instance, unit)
        self._outlook = Outlook.of(instance, unit)
        if instance.forecast_error:
            self.beliefs = Beliefs(instance, instance.forecast_error)
            self.observation = "history"

    def slow(self, view: View) -> tuple[Slow | None, Floats | None]:
        if view.returns is None:
            return None, None
        capacity = self._instance.capacity
        returning = view.returns[:, 1] * capacity / np.maximum(capacity - view.stock, 1)
        if self.beliefs is None or view.history is None:
            no_doubts = np.zeros((len(view.period), *self._instance.fees.shape))
            ones = np.ones(no_doubts.shape[:2])
            return Slow(returning, ones, ones, no_doubts), None
        factors, _, doubts = self.beliefs.estimate(view.history, view.period)
        tastes = factors.taste if doubts.any() else None
        return Slow(returning, factors.rate, factors.length, doubts), tastes

    def costs(self, view: View, slow: Slow | None, weights: Floats, base: Floats) -> Floats:
        least = np.minimum(base, 0)
        if slow:
            types = len(self._instance.types)
            resources = len(self._instance.capacity)
            scratch = np.empty((3, types)), np.empty((resources, 4)), _layers()
            state = view.period, view.customer, view.stock
            add_costs(self._outlook, weights, *state, slow, base, *scratch)
        return np.maximum(base, least)


class _OfNights(Features):
    pretrained = "pretrained-nights.zip"

    def __init__(self, instance: Instance, unit: float) -> None:
        super().__init__(instance, unit)
        self._outlook = NightOutlook.of(instance, unit)

    def costs(self, view: View, slow: Slow | None, weights: Floats, base: Floats) -> Floats:
        stays = self._instance.stays
        resources = len(self._instance.capacity)
        assert stays
        least = np.minimum(base, 0)
        scratch = np.empty((stays.longest_stay, resources, 5)), np.empty((2, resources)), _layers()
        request = view.customer, standing(self._instance, view), *stay_of(view)
        add_night_costs(self._outlook, weights, *request, base, *scratch)
        return np.maximum(base, least)

    def least_costs(self, view: View) -> Floats | float:
        """The network prices one unit, and so misses that a product's second may find no room."""
        stays = self._instance.stays
        assert stays
        walked = np.zeros((len(view.period), len(self._instance.products)))
        if self._instance.overbook:
            add_walked_nights(self._outlook, *stay_of(view)[1:], walked)
        return stays.walk_cost * walked

    def chance_of_the_fee(self, view: View) -> Floats:
        return standing(self._instance, view)


class _OfStations(Features):
    pretrained = "pretrained-stations.zip"

    def __init__(self, instance: Instance, unit: float) -> None:
        super().__init__(instance, unit)
        self._outlook = StationOutlook.of(instance, unit)

    def costs(self, view: View, slow: Slow | None, weights: Floats, base: Floats) -> Floats:
        """They may be below 0, since a trip may be worth more than its fee."""
        fleet = view.period, view.customer, view.stock, on_the_way(self._instance, view)
        add_trip_costs(self._outlook, weights, *fleet, base, _layers())
        return base


def _layers() -> Floats:
    return np.empty((2, FEATURES))


FEATURES_BY_KIND: ByKind[type[Features]] = ByKind(
    "cost-net", {WALK_IN: _OfStock, DATED: _OfNights, ONE_WAY: _OfStations}
)
