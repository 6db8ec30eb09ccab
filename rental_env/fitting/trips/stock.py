"""Each station's stock at the start, and when it was empty.

The trips show how a stock changed, but neither its level nor the operator's moves.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.estimates import given_capacities, tell_capacities
from rental_env.fitting.kinds import BESIDE_A_LOG, riders_of
from rental_env.fitting.notes import Notes, counted
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings
from rental_env.problem import Instance, with_demand
from rental_env.support import Bools, Floats, Ints

_OFTEN = 6  # returns to its lowest stock, from which that is an empty station and not chance
_MULTIPLES = 0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0  # of the spread of a stock, to try as idle units
_ENOUGH = 0.95  # of the model's riders, served
_NEAR_ENOUGH = 0.92  # for the least stock to stay as it is
_FEWEST = 30  # trips, to tell anything of idle units
_SPARE = 1.5  # times the fleet that moves at night would need, up to which none are assumed


class Station(NamedTuple):
    """The stock, less that at the start, from each of some moments on."""

    moments: Floats
    change: Ints

    @property
    def deficit(self) -> int:
        return -int(self.change.min())

    def worst_day(self, own: pd.DataFrame) -> int:
        """The most that one day needs: its fall from midnight, and its `own` trips still out."""
        days = self.moments // DAY
        at_dawn = self.change[np.maximum(np.searchsorted(days, days) - 1, 0)]
        ends = (own["start"] + own["length"]).mask(own["open"], np.inf)
        begun, ended = (np.searchsorted(np.sort(x), days * DAY) for x in (own["start"], ends))
        return int((at_dawn - self.change + begun - ended).max())

    @property
    def often_runs_out(self) -> bool:
        lowest = self.change == -self.deficit
        return bool((lowest[1:] & ~lowest[:-1]).sum() >= _OFTEN)

    def stocked(self, stock: int, known: bool, edges: Floats) -> Floats:
        """The share of the time between each two edges that it had a unit, if it started so."""
        empty = self.change + stock == 0
        if stock != self.deficit or not (known or self.often_runs_out):
            return np.ones(len(edges) - 1)
        times = np.append(self.moments, max(edges[-1], self.moments[-1]))
        so_far = np.append(0, (np.diff(times) * ~empty).cumsum())
        return np.diff(np.interp(edges, times, so_far)) / np.diff(edges)


def follow_stations(log: Log) -> list[Station]:
    rows = log.rows
    ended = rows[~rows["open"] & (rows["start"] + rows["length"] < log.span)]
    events = pd.DataFrame(
        {
            "station": np.append(rows["product"], ended["destination"]),
            # A trip of no length still leaves before it arrives.
            "moment": np.append(rows["start"], ended["start"] + ended["length"].clip(lower=1e-3)),
            "change": np.repeat([-1, 1], [len(rows), len(ended)]),
        }
    )
    changes = events.groupby(["station", "moment"])["change"].sum()
    stations = []
    for r in range(len(log.products)):
        own = changes[r] if r in changes.index else pd.Series([], dtype=int)
        stations.append(Station(np.append(0.0, own.index), np.append(0, own.cumsum())))
    return stations


def starting_stock(
    log: Log, stations: list[Station], settings: Settings, notes: Notes
) -> tuple[list[int], int]:
    """The least that serves the log with no moves, or with moves at night if that is far less.

    With it comes the fewest moves that the log then needs.
    """
    given = given_capacities(log, settings)
    unaided = [x.deficit for x in stations]
    daily = [x.worst_day(log.rows[log.rows["product"] == r]) for r, x in enumerate(stations)]
    how = "The least stock at the start that serves every trip"
    least = unaided
    if sum(unaided) > _SPARE * sum(daily) and not settings.replay:
        least = daily
        how += " of any one day"
    stock = [x if own is None else own for own, x in zip(given, least, strict=True)]
    tell_capacities(log, given, stock, how, notes)
    if settings.replay:
        return stock, 0
    if brought := sum(max(x - units, 0) for x, units in zip(unaided, stock, strict=True)):
        notes.assume(
            f"With that stock, the operator made at least {counted(brought, 'move')}, which the"
            " log does not show. The fit has none of them (--drivers)."
        )
    elif lost := sum(max(-int(x.change[-1]), 0) for x in stations):
        notes.assume(
            f"It would take {counted(lost, 'move')} to put that stock back at the end. Any that"
            " the operator made do not show in the log, and count as stock at the start"
            " (--drivers)."
        )
    return stock, brought


def with_idle_units(
    instance: Instance, log: Log, is_unknown: Bools, demand: float, notes: Notes
) -> Instance:
    """Add the units that stood idle all through the log, at stations whose stock is not known.

    The least stock fits the log's own order of trips, and the model's come in another. A station's
    stock varies by the root of its trips in and out, so each gets the same multiple of that.
    """
    count = len(log.products)
    leaving = np.bincount(log.rows["product"], minlength=count)
    coming = np.bincount(log.rows["destination"][log.rows["destination"] >= 0], minlength=count)
    spread = np.sqrt(leaving + coming) * (leaving > 0) * is_unknown
    if not spread.any() or len(log.rows) < _FEWEST:
        return instance
    as_logged = instance if demand == 1 else with_demand(instance, 1 / demand)
    shares = []
    for multiple in _MULTIPLES:
        stock = instance.capacity + np.rint(multiple * spread).astype(int)
        fields = log.supply.fields(log.products, stock.tolist())
        trial = as_logged.replace(**fields)
        served, wanted = riders_of(trial, BESIDE_A_LOG.of(trial).play(trial))
        shares.append(served / wanted)
        if shares[-1] >= (_ENOUGH if multiple else _NEAR_ENOUGH):
            break
    if added := int(stock.sum() - instance.capacity.sum()):
        notes.assume(
            "A log does not show the units that stood idle. With only the least stock,"
            f" {1 - shares[0]:.0%} of the model's riders would find none, by the luck of their"
            f" order. So the stations get {counted(added, 'more unit')}, for a fleet of"
            f" {stock.sum():,} (--capacity)."
        )
    return instance.replace(**fields)
