"""How a policy ran the business: the use of the stock, who was served, and what was withheld."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.policies.core.figures import FIGURES
from rental_env.engine import Simulator, can_sell, info_keys
from rental_env.problem import AMOUNT, RESOURCE, Instance
from rental_env.support import Array, Bools, Floats, Ints, compiled, compiled_inline, limits

_STOCK_BINS = 120  # of time
_OFFER_BINS = 30  # of time
_PHASES = 5  # of an episode, within each of which offers are counted by the stock
# Where each bin of the units left begins.
LEFT_EDGES = np.array([1, 2, 3, 4, 5, 6, 7, 9, 12, 16, 24, 40])
# An event is one number, so that a sort puts each copy's resources' events in order of time. Its
# bits hold the copy, the resource, the time, the product, and whether the units go out.
_BITS = limits.PRODUCTS.bit_length()
_TIME_BITS = limits.HORIZON.bit_length()
_MASK = 2**_BITS - 1
_TIME_MASK = 2**_TIME_BITS - 1


class Operations(NamedTuple):
    """A share of nothing is NaN. A unit is out in the period of its rental.

    With a calendar, the stock is measured on the nights after the check-in days. A station's units
    are the whole fleet, and they are out while a customer who left from it has them.
    """

    utilisation: Floats  # (resources,): of the units' time, that they are out
    sold_out: Floats  # (resources,): of the periods, that end with too few units for any rental
    served: Floats  # (types,): of the customers, who rent. Drivers are none.
    stock: Floats  # (resources, bins of time): of the units, on hand
    withheld: Floats  # (types, products, bins): of the visits at which it could be, not offered
    by_stock: Floats  # the same, by bins of the units left in place of time
    timing: Floats  # (): of the visits, at which the time changes that offer for the same stock
    customers: Floats  # (types,): how many come in an episode
    figures: Mapping[str, float | None] = {}  # of this kind of instance: see `Figures`

    def to_json(self, digits: int = 6, keys: Sequence[str] = ()) -> dict[str, Any]:
        """With the `figures`, and all the rest unless some `keys` are given."""
        plain: dict[str, Any] = {}
        for key in keys or self._fields[:-1]:
            shares = getattr(self, key)
            plain[key] = np.where(np.isnan(shares), np.array(None), shares.round(digits)).tolist()
        figures = {key: x and round(x, digits) for key, x in self.figures.items()}
        return plain | ({"figures": figures} if figures else {})

    @staticmethod
    def from_json(data: dict[str, Any]) -> "Operations":
        """Release 0.2.0 stored no offers by stock: they read as not measured."""
        data = {"by_stock": np.array(data["withheld"])[..., :0], "timing": None} | data
        arrays: Any = (np.array(data[key], dtype=float) for key in Operations._fields[:-1])
        return Operations(*arrays)._replace(figures=data.get("figures", {}))


class Meter:
    """Watches one batch. Its stock and rentals are those of the copies that keep a journal."""

    def __init__(self, instance: Instance, offers: bool) -> None:
        m, n = instance.fees.shape
        self._instance = instance
        self._kind = FIGURES.of(instance)
        self._span = self._kind.span(instance)
        self._edges = np.unique(np.linspace(0, self._span, _STOCK_BINS + 1).astype(np.int64))
        self._customers = np.zeros(m + 1)  # the first is for nobody
        self._offers = np.zeros((2, m, min(_OFFER_BINS, instance.horizon) * offers, n))
        self._by_stock = np.zeros((2, m, _PHASES * len(LEFT_EDGES) * offers, n))
        self._counts = np.zeros(len(info_keys(instance)))

    def before_step(self, simulator: Simulator) -> None:
        self._askers = simulator.askers()
        kept = len(simulator.state.journal)
        self._customers += np.bincount(self._askers[:kept] + 1, minlength=len(self._customers))
        if self._offers.size:
            view = simulator.view()
            self._period = view.period
            self._left = self._instance.usage.sellable(view.stock)
            self._possible = can_sell(self._instance, view)

    def after_step(self, simulator: Simulator, info: Ints) -> None:
        if self._kind.reads_info:
            self._counts += info.sum(axis=1)
        if self._offers.size:
            asked = self._askers, self._period, self._instance.horizon, self._left.astype(np.int64)
            _count_offers(*asked, self._possible, simulator.shown, self._offers, self._by_stock)

    def finish(self, simulator: Simulator) -> None:
        instance = self._instance
        state = simulator.state
        matrix = self._instance.usage.matrix
        episodes = len(state.journal)
        rented = np.zeros(len(instance.types))
        most_events = 2 * (instance.usage.uses.shape[1] + 1)  # of one rental
        events = np.empty(most_events * state.journal_length.sum(), np.int64)
        journals = state.journal, state.journal_length
        count = _list_events(*journals, instance.usage.uses, self._span, rented, events)
        least = np.where(matrix > 0, matrix, matrix.max(axis=0)).min(axis=0)  # 0 if it is unused
        changes = np.zeros((2, len(least), len(self._edges)))
        spare = instance.capacity - least
        short = np.where(spare < 0, float(episodes * self._span), 0.0)
        _follow(np.sort(events[:count]), matrix, spare, self._edges, short, changes)
        # Up to an edge, an event adds its change times the time since.
        out, moment = changes.cumsum(axis=2)
        unit_time = np.diff(out * self._edges - moment, axis=1)
        self._sums = {
            "copies": simulator.copies,
            "episodes": episodes,
            "customers": self._customers[1:],
            "rented": rented,
            "info": self._counts,
            "offers": self._offers,
            "by_stock": self._by_stock,
            "short": short,
            "unit_time": unit_time,
            "in_use": unit_time.sum(axis=1),
            **self._kind.sums(instance, simulator),
        }

    @staticmethod
    def total(meters: Sequence["Meter"]) -> Operations:
        sums: dict[str, Any] = {
            name: sum((meter._sums[name] for meter in meters[1:]), first)
            for name, first in meters[0]._sums.items()
        }

        def shares(part: Any, whole: Any) -> Floats:
            return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)

        instance = meters[0]._instance
        episodes = sums["episodes"]
        z, i = np.nonzero(instance.active)

        def withheld(counts: Floats) -> Floats:
            """From (active pairs, 2, bins) to (types, products, bins)."""
            table = np.full((*instance.active.shape, counts.shape[2]), np.nan)
            table[z, i] = shares(counts[:, 0], counts.sum(axis=1))
            return table

        by_stock = sums["by_stock"][:, z, :, i]
        by_phase = by_stock.reshape(len(z), 2, _PHASES, by_stock.shape[2] // _PHASES)
        visits = by_phase.sum(axis=1)
        refused = by_phase[:, 0]
        usual = refused.sum(axis=1, keepdims=True) / visits.sum(axis=1, keepdims=True).clip(1)
        most = instance.most_on_hand
        spans = episodes * np.diff(meters[0]._edges)
        room = np.outer(most, spans)
        elsewhere = np.outer(most - instance.capacity, spans)
        came = sums["customers"]
        expected = instance.arrival_in_time.sum(axis=0)
        return Operations(
            utilisation=shares(sums["in_use"], room.sum(axis=1)),
            sold_out=sums["short"] / episodes / meters[0]._span,
            served=shares(sums["rented"], came * ~instance.drivers),
            stock=1 - shares(sums["unit_time"] + elsewhere, room),
            withheld=withheld(sums["offers"][:, z, :, i]),
            by_stock=withheld(by_phase.sum(axis=2)),
            timing=np.array(np.abs(refused - usual * visits).sum() / max(visits.sum(), 1)),
            customers=expected if instance.is_its_own_truth else came / episodes,
            figures=meters[0]._kind.figures(instance, sums),
        )


@compiled
def _count_offers(
    askers: Ints,
    period: Ints,
    horizon: int,
    left: Ints,
    possible: Bools,
    shown: Bools,
    by_time: Floats,
    by_stock: Floats,
) -> None:
    """Both counts are (whether shown, types, bins, products). The second's are phase by phase."""
    for b in range(len(askers)):
        z = askers[b]
        when = period[b] * by_time.shape[2] // horizon
        first = period[b] * _PHASES // horizon * len(LEFT_EDGES)
        for i in range(shown.shape[1] if z >= 0 else 0):
            if possible[b, i]:
                k = 0
                while k + 1 < len(LEFT_EDGES) and LEFT_EDGES[k + 1] <= left[b, i]:
                    k += 1
                by_time[int(shown[b, i]), z, when, i] += 1
                by_stock[int(shown[b, i]), z, first + k, i] += 1


@compiled
def _list_events(
    journal: Array, lengths: Ints, uses: Ints, horizon: int, rented: Floats, events: Ints
) -> int:
    """Each use of a resource is two: units go out, and they are back or the episode ends.

    A unit that ends elsewhere stays out, and its destination has one too many, until the end.
    """
    count = 0
    for b in range(len(journal)):
        for row in range(lengths[b]):
            rental = journal[b, row]
            if rental["type"] >= 0:  # or else it is of the start
                rented[rental["type"]] += 1
            i = rental["product"]
            start = rental["start"]
            end = min(rental["due"], horizon)
            if rental["to"] >= 0:
                count = _add_span(events, count, b, rental["to"], i, horizon, end)
                end = horizon
            for k in range(uses.shape[1]):
                if uses[i, k, AMOUNT]:
                    count = _add_span(events, count, b, uses[i, k, RESOURCE], i, start, end)
    return count


@compiled_inline
def _add_span(events: Ints, count: int, b: int, r: int, i: int, out: int, back: int) -> int:
    place = (b << _BITS | r) << _TIME_BITS
    events[count] = ((place | out) << _BITS | i) << 1 | 1
    events[count + 1] = ((place | back) << _BITS | i) << 1
    return count + 2


@compiled
def _follow(
    events: Ints, matrix: Ints, spare: Ints, edges: Ints, short: Floats, sums: Floats
) -> None:
    """Add up each bin's changes and their moments, and the time with over `spare` units out.

    `short` starts as if none ever were out.
    """
    out = before = edge = 0
    for event in events:
        i = (event >> 1) & _MASK
        time = (event >> (1 + _BITS)) & _TIME_MASK
        r = (event >> (1 + _BITS + _TIME_BITS)) & _MASK
        short[r] += (time - before) * (int(out > spare[r]) - int(spare[r] < 0))
        edge *= time >= before
        while edges[edge] < time:
            edge += 1
        change = max(matrix[i, r], 1) * (2 * (event & 1) - 1)
        sums[0, r, edge] += change
        sums[1, r, edge] += change * time
        out = out + change
        before = time
