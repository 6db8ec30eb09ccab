"""Puts the estimates together into an instance with one-way trips.

A station has too few trips for a histogram of its own. So a type's riders follow the rate of all
the trips, within its band of the day, and add up to its own trips over the time that it had a unit.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.estimates import (
    MOST_CORRECTION,
    Rate,
    RateFit,
    Season,
    assumed_no_purchase,
    bin_widths,
    choose_period,
    estimate_terms,
    explain_turned_away,
    given_capacities,
    tabulate_arrivals,
)
from rental_env.fitting.notes import Notes, counted, some
from rental_env.fitting.parts import band_ends
from rental_env.fitting.rows import COORDINATES, Log
from rental_env.fitting.settings import HOUR, Settings, spell
from rental_env.fitting.trips.cuts import split_trips, time_of_day
from rental_env.fitting.trips.stock import Station, follow_stations, starting_stock, with_idle_units
from rental_env.problem import Instance
from rental_env.support import limits

_PILING_UP = "Units pile up at stations where no trip begins (--destination)."
_FULLEST = 0.9  # chance of a customer in a period, which leaves room for drivers to be added later
_DEAD_ENDS = 0.1  # the share of trips to stations that nobody leaves, which is too many
_FEW_DEAD_ENDS = 10  # trips, which are never too many


def fit_trips(log: Log, settings: Settings, notes: Notes) -> tuple[Log, Instance, pd.DataFrame]:
    """The log in the instance's types, the instance with no drivers, and the trips."""
    if COORDINATES not in notes.causes:
        _warn_of_dead_ends(log, notes)
    log, parts = split_trips(log, settings, notes)
    stations = follow_stations(log)
    outside = assumed_no_purchase(settings, notes)
    stock, moves = starting_stock(log, stations, settings, notes)
    rentals = log.rows.reset_index(drop=True)
    rates = _rates(log, band_ends(parts, "time"), stations, stock, outside, settings, notes)
    period = _period(log, rates, settings)
    horizon = max(round(log.span / period), 1)
    n = len(log.products)
    what = f"with periods of {spell(period)}, the horizon times the types (narrow the window)"
    limits.check_size(what, horizon * len(parts))
    drivers = n if settings.drivers else 0
    if horizon * (len(parts) + drivers + n) > limits.TRIP_SERIES:
        notes.mention(
            "The instance is too large for the LP, which `compare` needs. Fit fewer days (--since,"
            " --until), merge neighbouring stations into zones, or leave out --type."
        )
    arrivals = tabulate_arrivals(rates, period, horizon, settings, notes)
    fees, durations, paid, whole = estimate_terms(log, parts, rentals, period, settings, notes)
    types = []
    groups = rentals[rentals["destination"] >= 0].groupby("type")["destination"]
    ends = {z: own.value_counts(normalize=True).sort_index() for z, own in groups}
    for z, part in enumerate(parts):
        weights = rates[z].weights if z in rates else np.zeros(n)
        fields: dict[str, Any] = {"name": log.types[z], "fees": fees[z], "part": part}
        fields["choice"] = {
            "model": "mnl",
            "weights": weights,
            "outside": outside if z in rates else 1,
        }
        fields["duration"] = durations[z][weights.argmax()]
        fields["returns_to"] = {log.products[r]: p for r, p in ends.get(z, {}).items()}
        types.append(fields | arrivals[z])
    instance = Instance(
        name=settings.name,
        description=settings.description,
        horizon=horizon,
        period_seconds=period,
        types=types,
        **log.supply.fields(log.products, stock),
    )
    is_given = np.array([units is not None for units in given_capacities(log, settings)])
    if not {COORDINATES, _PILING_UP} & set(notes.causes):  # which would be the deeper cause
        notes.lost_riders = _why_riders_are_lost(moves, bool(is_given.any()), settings)
    if not (moves or settings.replay):
        is_unknown = ~is_given & [not station.often_runs_out for station in stations]
        instance = with_idle_units(instance, log, is_unknown, settings.demand, notes)
    return log, instance, rentals.assign(fee=paid, whole=whole)


def _why_riders_are_lost(moves: int, is_given: bool, settings: Settings) -> str:
    if moves:
        remedy = (
            "The check leaves the drivers out"
            if settings.drivers
            else "To let a policy make them, give --drivers"
        )
        return (
            f"Stations run empty, since the operator made at least {counted(moves, 'move')} that"
            f" neither the log nor the check has. {remedy}."
        )
    stock = "the stock that was given" if is_given else "a stock that the log often used up"
    return (
        f"Stations run empty, since {stock} fits the log's own order of trips, and the model's"
        " riders come in another (--capacity)."
    )


def _warn_of_dead_ends(log: Log, notes: Notes) -> None:
    ends = log.rows["destination"][log.rows["destination"] >= 0]
    if (dead := ~ends.isin(log.rows["product"])).sum() > max(
        _DEAD_ENDS * len(ends), _FEW_DEAD_ENDS
    ):
        notes.warn(
            f"{dead.mean():.0%} of the trips end where none begins:"
            f" {some([log.products[r] for r in np.unique(ends[dead])])}. Check that --product and"
            " --destination spell the stations alike.",
            cause=_PILING_UP,
        )


def _rates(
    log: Log,
    ends: list[float],
    stations: list[Station],
    stock: list[int],
    outside: float,
    settings: Settings,
    notes: Notes,
) -> dict[int, Rate]:
    always = Season(np.array([0, log.span]), np.ones(1, bool))
    trips = log.rows.assign(customers=1.0)
    pooled = RateFit(log, trips, always, bin_widths(log, settings)).as_logged(np.ones(1), False)
    step = pooled.width
    if ends:  # of the bands of the day, which no step may straddle
        step = max(math.gcd(round(pooled.width), round(HOUR)), 60.0)
    edges = np.append(np.arange(max(math.ceil(log.span / step - 1e-9), 1)) * step, log.span)
    middles = (edges[:-1] + edges[1:]) / 2
    band = np.searchsorted(ends, time_of_day(log, middles))
    stocked = [
        x.stocked(units, name in settings.capacities or settings.capacity is not None, edges)
        for x, units, name in zip(stations, stock, log.products, strict=True)
    ]
    if settings.replay:  # whose model is of the rows alone
        stocked = [np.ones(len(middles))] * len(stations)
    rates = {}
    came = 0.0
    for z, own in trips.groupby("type"):
        r = own["product"].iloc[0]
        cells = np.minimum(own["start"] // step, len(band) - 1).astype(int)
        expected = pooled.at(middles) * np.isin(band, band[cells]) * np.diff(edges)
        scale = len(own) / max(expected @ stocked[r], expected.sum() / MOST_CORRECTION)
        weights = (np.arange(len(stock)) == r) * (1 - outside)
        rates[z] = Rate(step, scale * expected / np.diff(edges) / (1 - outside), None, weights)
        came += scale * expected.sum()
    notes.assume(
        f"Each station's riders follow the rate of all trips, which is constant over"
        f" {spell(pooled.width)} (--bin)."
    )
    explain_turned_away(1 - len(trips) / came, False, notes)
    return rates


def _period(log: Log, rates: dict[int, Rate], settings: Settings) -> float:
    first = next(iter(rates.values()))
    drivers = np.full(len(first.values), (settings.drivers or 0) / HOUR / settings.demand)
    everyone = rates | {-1: Rate(first.width, drivers, None, first.weights)}
    return choose_period(log, everyone, settings.demand / _FULLEST, 0.0, False, settings)
