"""A whole instance, as far as random offers have shown it."""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from baselines.estimation.arrivals import arrival_chances
from baselines.estimation.durations import fit_durations
from baselines.estimation.experience import STILL_OUT, Experience
from baselines.estimation.market import (
    Dates,
    Market,
    by_type_and_product,
    is_one_way,
    mean_nights,
    whole,
)
from rental_env.instances import load_instance
from rental_env.problem import Instance
from rental_env.support import Ints

_ROUNDING = 1e-6  # so that a capacity times its own ratio is not just below its limit
_Keys = dict[str, Any]  # of an instance file


def estimated_instance(log: Experience, market: Market) -> Instance:
    """`log` is of the ledger, or with a calendar, of the forecast observation."""
    top, types, capacity = (
        _calendar(log, market, market.dates) if market.dates else _shop(log, market)
    )
    for z, keys in enumerate(types):
        keys |= {"name": f"type {z}", "fees": market.fees[z], "choice": _choice(market, z)}
    names = [f"product {j}" for j in range(log.products)]
    top |= {
        "name": "estimate",
        "resources": [{"name": _resource(i), "capacity": int(x)} for i, x in enumerate(capacity)],
        "products": [{"name": name, "uses": _uses(market, j)} for j, name in enumerate(names)],
        "types": types,
    }
    groups = [np.flatnonzero(market.groups == group) for group in np.unique(market.groups)]
    if exclusive := [[names[j] for j in group] for group in groups if len(group) > 1]:
        top["exclusive"] = exclusive
    if market.max_offer < log.products:
        top["max_offer"] = market.max_offer
    return load_instance(top)


def _resource(i: int) -> str:
    return f"resource {i}"


def _uses(market: Market, j: int) -> dict[str, int]:
    """A product that was never seen to take anything must still name a resource."""
    uses = {_resource(i): int(units) for i, units in enumerate(market.uses[j]) if units}
    return uses or {_resource(j % len(market.units)): 1}


def _choice(market: Market, z: int) -> _Keys:
    segments = [
        {"share": float(share), "weights": weights}
        for share, weights in zip(market.shares[z], market.weights[z], strict=True)
        if share > 0
    ]
    if len(segments) == 1:
        return {"model": "mnl", "weights": segments[0]["weights"]}
    return {"model": "mixed_mnl", "segments": segments}


def _shop(log: Experience, market: Market) -> tuple[_Keys, list[_Keys], Ints]:
    """The top level, the types and the capacities of walk-in rentals and one-way trips."""
    durations, length_error = fit_durations(log, market.uses)
    types = [
        {"arrival": arrival, "duration": own}
        for arrival, own in zip(arrival_chances(log).T, durations, strict=True)
    ]
    if is_one_way(log):
        for keys, destinations in zip(types, _destinations(log, market), strict=True):
            keys["returns_to"] = destinations
    top: _Keys = {"horizon": log.horizon}
    if market.episodes_differ or length_error:
        errors = {"demand": market.demand_error, "mix": market.mix_error, "length": length_error}
        # A gamma factor with the shape a has the variance 1 / a. So has this log-normal one.
        taste = np.sqrt(np.log1p(1 / market.taste_prior)) if market.taste_prior else 0.0
        top["forecast_error"] = errors | {"taste": float(taste)}
    return top, types, whole(log.parts["stock"][0, 0], market.units)


def _destinations(log: Experience, market: Market) -> list[list[dict[str, float]]]:
    """By type and product. Where only one unit came back in a step, the stock shows where."""
    assert log.back_at is not None
    period, episode = np.nonzero(log.sold & (log.back_at != STILL_OUT))
    back_at = log.back_at[period, episode]
    returns = np.zeros(log.sold.shape, int)
    np.add.at(returns, (back_at, episode), 1)
    alone = returns[back_at, episode] == 1
    period, episode, back_at = period[alone], episode[alone], back_at[alone]
    stock = log.parts["stock"]
    before = back_at - 1, episode
    taken = market.uses[log.choice[before]] * log.sold[before][:, None]
    arrived = whole(stock[back_at, episode] - stock[before], market.units) + taken
    shares = by_type_and_product(log, (period, episode), arrived.clip(0, 1))
    return [
        [{_resource(i): float(share) for i, share in enumerate(own) if share} for own in of_type]
        for of_type in shares
    ]


def _calendar(log: Experience, market: Market, dates: Dates) -> tuple[_Keys, list[_Keys], Ints]:
    """The same of dated reservations. A request's observation gives its stay, rate and firmness."""
    asks = np.nonzero(log.customer >= 0)
    seen = {name: part[asks][:, 0] for name, part in log.parts.items()}
    check_in, nights = dates.stay(seen["check_in"], seen["nights"])
    lead = whole(seen["lead"], dates.longest_lead + 1)
    types = []
    for z in range(log.types):
        own = log.customer[asks] == z
        requests = np.bincount(check_in[own], minlength=dates.days) / log.episodes
        cancel = _cancellations(lead[own], seen["firm"][own], dates)
        leads = _shares(lead[own], dates.longest_lead + 1)
        lengths = _shares(nights[own] - 1, dates.longest_stay)
        types.append({"requests": requests, "lead": leads, "nights": lengths, "cancel": cancel})
    rates = _rates(check_in, nights, seen["rate"], dates)
    capacity, overbook = capacity_of(log, market.units, dates)
    walk_cost = dates.cost_of_a_walk / mean_nights(log, dates)
    calendar = {
        "days": dates.days,
        "periods_per_day": dates.periods_per_day,
        "rates": rates,
        "overbook": overbook,
        "walk_cost": max(walk_cost, market.fees.max() * rates.max()),
    }
    _fit_into_the_periods(types, dates)
    return {"calendar": calendar, "own_fees": "fee_level" in log.layout}, types, capacity


def capacity_of(log: Experience, limits: Ints, dates: Dates) -> tuple[Ints, float]:
    """The capacities, and the most overbooking that gives these limits and fits what was seen.

    Guests with no unit are walked, so a night that is over holds at most the capacity.
    """
    if log.walked.any():
        booked = log.last[:, log.layout["calendar"]].reshape(log.episodes, dates.nights, -1)
        held = whole(booked[:, : dates.days].max(axis=(0, 1)), limits)
        for ratio in np.sort(limits / np.maximum(held, 1))[::-1] + _ROUNDING:
            capacity = np.ceil(limits / ratio).astype(int)
            if (capacity >= held).all() and (np.floor(capacity * ratio) == limits).all():
                return capacity, float(ratio - 1)
    return limits, 0.0


def _shares(values: Ints, size: int) -> Any:
    """None is 0, since the longest lead and the longest stay set the shape of an observation."""
    counts = np.bincount(values, minlength=size) + 1e-3
    return counts / counts.sum()


def _cancellations(lead: Ints, firm: Any, dates: Dates) -> Any:
    """A request k days ahead is firm if it cancels on none of the days from k down to 0."""
    if not len(lead):
        return 0.0
    first, counts, means = _means_by(lead, firm)
    # Where replays take turns, each has its own chances, and their means need not fall.
    falling = isotonic_regression(means, weights=counts, increasing=False).x
    by_lead = np.interp(np.arange(dates.longest_lead + 1), lead[first], falling)
    return (1 - by_lead / np.maximum(np.append(1, by_lead[:-1]), 1e-9)).clip(0, 1)


def _rates(check_in: Ints, nights: Ints, mean_rate: Any, dates: Dates) -> Any:
    """Least squares, since a stay's rate is the mean of its nights' rates."""
    first, _, means = _means_by(check_in * dates.nights + nights, mean_rate)
    ahead = np.arange(dates.nights) - check_in[first, None]
    weights = ((ahead >= 0) & (ahead < nights[first, None])) / nights[first, None]
    usual = float(mean_rate.mean()) if len(mean_rate) else 1.0
    return (usual + np.linalg.lstsq(weights, means - usual, rcond=None)[0]).clip(0)


def _means_by(keys: Ints, values: Any) -> tuple[Ints, Ints, Any]:
    """For each distinct key, in order: its first place, its count, and the mean of its values."""
    _, first, which, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    return first, counts, (np.bincount(which, values) / counts).astype(values.dtype)


def _fit_into_the_periods(types: list[_Keys], dates: Dates) -> None:
    """By luck, the estimate may have more requests on some day than that day has periods."""
    busiest = np.sum([np.convolve(x["requests"], x["lead"][::-1]) for x in types], axis=0).max()
    for keys in types:
        keys["requests"] = keys["requests"] / max(busiest / dates.periods_per_day * 1.001, 1)
