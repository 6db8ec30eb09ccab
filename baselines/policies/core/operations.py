"""How a policy ran the business: the use of the stock, who was served, and what was withheld."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.engine import Simulator, can_sell
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Bools, Floats, Ints, compiled

_STOCK_BINS, _OFFER_BINS = 120, 30


class Operations(NamedTuple):
    """A share of nothing is NaN. A unit is out in the period of its rental."""

    utilisation: Floats  # (resources,): of the units' time, that they are out
    sold_out: Floats  # (resources,): of the periods, that end with too few units for any rental
    served: Floats  # (types,): of the customers, who rent
    stock: Floats  # (resources, bins of time): of the units, on hand
    withheld: Floats  # (types, products, bins): of the visits at which it could be, not offered
    customers: Floats  # (types,): how many come in an episode

    def to_json(self, digits: int = 6) -> dict[str, Any]:
        plain = {key: x.round(digits).astype(object) for key, x in self._asdict().items()}
        for values, shares in zip(plain.values(), self, strict=True):
            values[np.isnan(shares)] = None
        return {key: values.tolist() for key, values in plain.items()}

    @staticmethod
    def from_json(data: dict[str, Any]) -> "Operations":
        return Operations(**{key: np.array(values, dtype=float) for key, values in data.items()})


class Meter:
    """Watches one batch. Its stock and rentals are those of the copies that keep a journal."""

    def __init__(self, instance: Instance, offers: bool) -> None:
        (m, n), self._instance = instance.fees.shape, instance
        self._edges = np.unique(np.linspace(0, instance.horizon, _STOCK_BINS + 1).astype(np.int64))
        self._customers = np.zeros(m + 1)  # the first is for nobody
        self._offers = np.zeros((2, m, min(_OFFER_BINS, instance.horizon) * offers, n))

    def before_step(self, simulator: Simulator) -> None:
        self._askers, kept = simulator.askers(), len(simulator.state.journal)
        self._customers += np.bincount(self._askers[:kept] + 1, minlength=len(self._customers))
        if self._offers.size:
            view = simulator.view()
            self._bins = view.period * self._offers.shape[2] // self._instance.horizon
            self._possible = can_sell(self._instance, view)

    def after_step(self, simulator: Simulator) -> None:
        if self._offers.size:
            _count_offers(self._askers, self._bins, self._possible, simulator.shown, self._offers)

    def finish(self, simulator: Simulator) -> None:
        instance, rentals = self._instance, simulator.rentals()
        self._episodes, resources = len(simulator.state.journal), len(instance.capacity)
        self._rented = np.bincount(rentals.type, minlength=len(instance.types))
        uses = instance.usage.uses[rentals.product]
        rental, k = np.nonzero(uses[..., AMOUNT])
        # Each use of a resource is two events: units go out, and they are back or the episode ends.
        resource, copy = (np.tile(x, 2) for x in (uses[rental, k, RESOURCE], rentals.copy[rental]))
        time = np.append(rentals.start[rental], rentals.due[rental].clip(max=instance.horizon))
        change = np.outer([1, -1], uses[rental, k, AMOUNT]).ravel()
        self._unit_time = self._time_out(resource, time, change)
        # One sort of packed numbers is many times quicker than finding an order.
        matrix, ticks = instance.usage.matrix, instance.horizon + 1
        kinds = np.union1d(matrix, -matrix).astype(np.int64)  # of change
        kind = np.searchsorted(kinds, change)
        packed = np.sort(((copy * resources + resource) * ticks + time) * len(kinds) + kind)
        moment, kind = np.divmod(packed, len(kinds))
        resource, lasting = (moment[:-1] // ticks) % resources, np.diff(moment)
        out = np.cumsum(kinds[kind])[:-1]
        least = np.where(matrix > 0, matrix, matrix.max(axis=0)).min(axis=0)  # 0 if it is unused
        short = (instance.capacity[resource] - out < least[resource]) & (out > 0)
        self._short = np.bincount(resource, lasting * short, resources).astype(float)
        self._short[instance.capacity < least] = self._episodes * instance.horizon

    def _time_out(self, resource: Ints, time: Ints, change: Ints) -> Floats:
        """(resources, bins). Up to an edge, an event adds its change times the time since."""
        shape = len(self._instance.capacity), len(self._edges)
        cell = resource * shape[1] + np.searchsorted(self._edges, time)
        out, moment = (
            np.bincount(cell, x, np.prod(shape)).reshape(shape).cumsum(axis=1)
            for x in (change, change * time)
        )
        return np.diff(out * self._edges - moment, axis=1)

    @staticmethod
    def total(meters: Sequence["Meter"]) -> Operations:
        def summed(name: str) -> Any:
            return sum(getattr(meter, name) for meter in meters)

        def share(part: Any, whole: Any) -> Floats:
            return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)

        instance, episodes, offers = meters[0]._instance, summed("_episodes"), summed("_offers")
        room = episodes * np.outer(instance.capacity, np.diff(meters[0]._edges))
        came = summed("_customers")[1:]
        return Operations(
            utilisation=share(summed("_unit_time").sum(axis=1), room.sum(axis=1)),
            sold_out=summed("_short") / episodes / instance.horizon,
            served=share(summed("_rented"), came),
            stock=1 - share(summed("_unit_time"), room),
            withheld=share(offers[0], offers.sum(axis=0) * instance.active[:, None]).swapaxes(1, 2),
            # A truth's arrivals are cut to one a period, so its forecast is not their mean.
            customers=came / episodes
            if instance.forecast_error
            else instance.arrival_in_time.sum(axis=0),
        )


@compiled
def _count_offers(askers: Ints, bins: Ints, possible: Bools, shown: Bools, counts: Floats) -> None:
    """`counts` is (whether shown, types, bins, products)."""
    for b in range(len(askers)):
        for i in range(shown.shape[1] if askers[b] >= 0 else 0):
            counts[int(shown[b, i]), askers[b], bins[b], i] += possible[b, i]
