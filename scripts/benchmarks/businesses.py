"""Made-up businesses with a known truth. They share no code with the package, which they judge.

Each draws its customers, and plays a rule on them in continuous time. A rule gives the units to
keep back, by type and product. Every business starts empty.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numba
import numpy as np
import pandas as pd

Rule = dict[str, dict[str, int]]

_FIRST_DAY = pd.Timestamp("2025-03-03")
_NO_PURCHASE = 0.2
_EPISODES = 2000  # for a true gain, which is then within about 0.1 points


class Business(Protocol):
    @property
    def flags(self) -> dict[str, Any]: ...

    def log(self, days: int, rng: np.random.Generator) -> pd.DataFrame: ...

    def revenues(self, rules: list[Rule], days: int, rng: np.random.Generator) -> list[float]: ...


def true_gain(business: Business, rule: Rule, days: int) -> float:
    rng = np.random.default_rng(0)
    episodes = [business.revenues([{}, rule], days, rng) for _ in range(_EPISODES)]
    today, with_the_rule = np.sum(episodes, axis=0)
    return float(with_the_rule / today - 1)


def _levels(rule: Rule, types: list[str], products: list[str]) -> Any:
    if unknown := rule.keys() - set(types):
        raise ValueError(f"the business has no types {unknown}")
    return np.array([[rule.get(z, {}).get(i, 0) for i in products] for z in types])


def _dates(days: Any) -> Any:
    return (_FIRST_DAY + pd.to_timedelta(days, "D")).round("min")


@numba.njit
def _rent(time: Any, kind: Any, length: Any, luck: Any, levels: Any, units: Any) -> Any:
    """Each customer's product, or -1. All products are liked equally."""
    back = np.zeros((len(units), units.max()))
    taken = np.full(len(time), -1)
    weight = (1 - _NO_PURCHASE) / len(units)
    for k in range(len(time)):
        free = np.array([(back[i, : units[i]] <= time[k]).sum() for i in range(len(units))])
        offered = np.flatnonzero(free > levels[kind[k]])
        place = int(luck[k] * (weight * len(offered) + _NO_PURCHASE) / weight)
        if place < len(offered):
            i = offered[place]
            back[i, back[i, : units[i]].argmin()] = time[k] + length[k]
            taken[k] = i
    return taken


@dataclass(frozen=True)
class Shop:
    """Four small vans and two large ones. Lengths are gamma with shape 3."""

    types: dict[str, tuple[float, float, float]]  # customers a day, the fee, and the mean days
    fee_spread: float = 0.0  # of each rental's own fee, as a share

    @property
    def flags(self) -> dict[str, Any]:
        return {"start": "out", "end": "back", "product": "item", "type": "customer", "fee": "paid"}

    def _play(self, rules: list[Rule], days: int, rng: np.random.Generator) -> Any:
        rates, fees, lengths = np.array(list(self.types.values())).T
        count = rng.poisson(rates.sum() * days)
        time = np.sort(rng.uniform(0, days, count))
        kind = rng.choice(len(rates), count, p=rates / rates.sum())
        length = rng.gamma(3, lengths[kind] / 3)
        fee = fees[kind] * (1 + self.fee_spread * rng.uniform(-1, 1, count))
        luck = rng.random(count)
        for rule in rules:
            levels = _levels(rule, list(self.types), ["small", "large"])
            taken = _rent(time, kind, length, luck, levels, np.array([4, 2]))
            paid = fee * np.array([1, 1.4, 0])[taken]
            yield time, kind, length, taken, paid

    def log(self, days: int, rng: np.random.Generator) -> pd.DataFrame:
        ((time, kind, length, taken, paid),) = self._play([{}], days, rng)
        columns = {
            "out": _dates(time),
            "back": _dates(time + length),
            "item": np.array(["small", "large"])[taken],
            "customer": np.array(list(self.types))[kind],
            "paid": paid.round(2),
        }
        return pd.DataFrame(columns)[taken >= 0]

    def revenues(self, rules: list[Rule], days: int, rng: np.random.Generator) -> list[float]:
        return [paid.sum() for *_, paid in self._play(rules, days, rng)]


@numba.njit
def _book(booked: Any, first: Any, nights: Any, gone: Any, level: Any, rooms: int) -> Any:
    """Whether each request is taken. A day's cancellations come after its bookings."""
    held = np.zeros((first + nights).max(), np.int64)
    taken = np.zeros(len(booked), np.bool_)
    leaving = np.argsort(gone)
    j = 0
    for k in range(len(booked)):
        while j < len(leaving) and gone[leaving[j]] < booked[k]:
            other = leaving[j]
            held[first[other] : first[other] + nights[other]] -= taken[other]
            j += 1
        stay = held[first[k] : first[k] + nights[k]]
        if rooms - stay.max() > level[k]:
            stay += 1
            taken[k] = True
    return taken


@dataclass(frozen=True)
class Inn:
    """It never overbooks. Whoever cancels does so on any day up to that of check-in."""

    rooms: int
    # Guests a day, the rate, the share that cancels, the least and most lead, and those of nights.
    types: dict[str, tuple[float, ...]]

    @property
    def flags(self) -> dict[str, Any]:
        columns = {"start": "arrive", "end": "depart", "type": "guest", "fee": "total"}
        return columns | {"reservations": True, "booked": "booked", "cancelled_on": "gone"}

    def _play(self, rules: list[Rule], days: int, rng: np.random.Generator) -> Any:
        rates, fees, cancels, *ranges = np.array(list(self.types.values())).T
        count = rng.poisson(rates.sum() * days)
        kind = rng.choice(len(rates), count, p=rates / rates.sum())
        first = rng.integers(days, size=count)
        low, high, shortest, longest = (x.astype(int)[kind] for x in ranges)
        booked = first - rng.integers(low, high + 1)
        nights = rng.integers(shortest, longest + 1)
        gone = np.where(rng.random(count) < cancels[kind], rng.integers(booked, first + 1), np.inf)
        order = np.argsort(booked, kind="stable")
        kind, first, booked, nights, gone = (x[order] for x in (kind, first, booked, nights, gone))
        for rule in rules:
            level = _levels(rule, list(self.types), ["unit"])[kind, 0]
            taken = _book(booked, first, nights, gone, level, self.rooms)
            yield [x[taken] for x in (kind, booked, first, nights, gone, fees[kind] * nights)]

    def log(self, days: int, rng: np.random.Generator) -> pd.DataFrame:
        ((kind, booked, first, nights, gone, total),) = self._play([{}], days, rng)
        columns = {
            "booked": _dates(booked),
            "arrive": _dates(first),
            "depart": _dates(first + nights),
            "guest": np.array(list(self.types))[kind],
            "total": total,
            "gone": _dates(np.where(np.isinf(gone), np.nan, gone)),
        }
        return pd.DataFrame(columns)

    def revenues(self, rules: list[Rule], days: int, rng: np.random.Generator) -> list[float]:
        return [total[np.isinf(gone)].sum() for *_, gone, total in self._play(rules, days, rng)]


VAN_SHOP = Shop({"trade": (1.75, 140, 0.8), "household": (3.25, 90, 2.9)})
ALIKE_SHOP = Shop(dict.fromkeys(["agent", "phone", "walk-in", "web"], (2.2, 120, 2.5)), 0.5)
INN = Inn(12, {"business": (4, 140, 0.1, 0, 6, 1, 2), "leisure": (5, 85, 0.3, 7, 40, 2, 4)})
