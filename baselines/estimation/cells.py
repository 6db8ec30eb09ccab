"""Splits the state into cells, and says what each sale would do to them.

A cell is a resource, or a night of a calendar. Its first columns are the units that are left to
sell. The others are the units that are expected to come back or to cancel.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from baselines.estimation.experience import Experience
from baselines.estimation.market import Dates, Market, by_type_and_product, whole
from rental_env.support import Bools, Floats, Ints

_NOTICED = 0.03  # units. A smaller change to another resource is noise.
_SURE = 4.0  # standard errors
_FADE_WIDTH = 0.01  # of the horizon

Layout = dict[str, slice]


class Sales(NamedTuple):
    """All that a batch of customers might buy, with an entry for each cell that would change."""

    fees: Floats  # (rows, products): what a sale would earn, less any refund to expect
    row: Ints
    product: Ints
    cell: Ints
    change: Floats  # (entries, columns)


@dataclass(frozen=True)
class StockCells:
    """A resource's columns are its stock, and its returns to expect within each of three spans."""

    change: Floats  # (types, products, cells, columns)
    fade: Floats  # (periods, columns): returns beyond the horizon do not show, so it falls to 0

    @staticmethod
    def of(log: Experience, market: Market) -> "StockCells":
        """A sale's change is the step that follows it, less the drift of a step with no sale."""
        states = _stock_columns(log.parts["stock"], log.parts["returns"], market)
        steps = np.diff(states, axis=0)
        taken = market.uses[log.choice] * log.sold[..., None]
        is_clean = np.rint(steps[..., 0] + taken) == 0  # nothing came back to that cell
        is_idle = is_clean & ~log.sold[..., None]
        drift = np.linalg.lstsq(states[:-1][is_idle], steps[is_idle], rcond=None)[0]
        sales = np.nonzero(log.sold)
        counts = is_clean[sales][..., None]
        effects = (steps[sales] - states[sales] @ drift) * counts
        known = np.maximum(by_type_and_product(log, sales, counts), 1e-9)
        change = by_type_and_product(log, sales, effects) / known
        times = np.zeros((log.types, log.products, 1, 1))
        np.add.at(times, (log.customer[sales], log.choice[sales]), 1)
        noise = (steps[is_idle] - states[:-1][is_idle] @ drift).std(axis=0) if is_idle.any() else 0
        is_clear = np.abs(change) > np.maximum(_SURE * noise / np.sqrt(times + 1e-9), _NOTICED)
        change *= (is_clear.any(axis=3) | (market.uses > 0))[..., None]
        change[..., 0] = -market.uses
        usual = change[log.customer[sales], log.choice[sales]] * counts
        fade = _fade(sales[0], (effects * usual).sum(axis=1), (usual**2).sum(axis=1), log.horizon)
        return StockCells(change, fade)

    @cached_property
    def _touched(self) -> Bools:
        return np.count_nonzero(self.change, axis=3) > 0

    def states(self, market: Market, observations: Floats, layout: Layout) -> Floats:
        """(rows, cells, columns)"""
        parts = observations[:, layout["stock"]], observations[:, layout["returns"]]
        return _stock_columns(*parts, market)

    def sales(
        self, market: Market, observations: Floats, layout: Layout, customer: Ints, fees: Floats
    ) -> Sales:
        period = whole(observations[:, layout["time"]][:, 0], market.horizon)
        is_wanted = market.wanted[customer, :, None] > 0
        row, product, cell = np.nonzero(self._touched[customer] & is_wanted)
        change = self.change[customer[row], product, cell] * self.fade[period[row]]
        return Sales(fees, row, product, cell, change.astype(np.float32))

    def stock_columns(self, market: Market) -> int:
        return 1

    def deadlines(self, market: Market) -> Ints:
        """(cells,): the period from which each is worth nothing."""
        return np.full(len(market.units), market.horizon)

    def holds(self, market: Market) -> Bools:
        """(products, cells): which of them may sell each product."""
        return market.uses > 0


def _stock_columns(stock: Floats, returns: Floats, market: Market) -> Floats:
    spans = returns.reshape(*stock.shape[:-1], -1, stock.shape[-1])
    shares = np.concatenate([stock[..., None, :], spans], axis=-2).swapaxes(-1, -2)
    return shares * market.units[:, None].astype(np.float32)


def _fade(period: Ints, products: Floats, squares: Floats, horizon: int) -> Floats:
    """For each period and column, the multiple of the mean change that fits the sales near it."""
    sums = np.zeros((2, horizon, products.shape[1]))
    np.add.at(sums[0], period, products)
    np.add.at(sums[1], period, squares)
    fitted, whole_change = ndimage.gaussian_filter1d(sums, _FADE_WIDTH * horizon, axis=1)
    fade = (fitted + 1e-6) / (whole_change + 1e-6)
    fade[:, 0] = 1
    return fade.clip(0)


@dataclass(frozen=True)
class NightCells:
    """A night's columns are what is left of each resource, and the cancellations to expect."""

    def states(self, market: Market, observations: Floats, layout: Layout) -> Floats:
        shape = len(observations), -1, len(market.units)
        booked = observations[:, layout["calendar"]].reshape(shape)
        firm = observations[:, layout["expected"]].reshape(shape)
        units = np.tile(market.units, 2).astype(np.float32)
        return np.concatenate([1 - booked, booked - firm], axis=2) * units

    def sales(
        self, market: Market, observations: Floats, layout: Layout, customer: Ints, fees: Floats
    ) -> Sales:
        dates = _dates_of(market)
        seen = {key: observations[:, layout[key]] for key in ("check_in", "nights", "rate", "firm")}
        stays = dates.nights_of(seen["check_in"], seen["nights"])
        row, product, cell = np.nonzero(stays[:, None] & (market.wanted > 0)[customer, :, None])
        uses = market.uses[product]
        change = np.hstack([-uses, uses * (1 - seen["firm"][row])])
        fees = fees * stays.sum(axis=1, keepdims=True) * seen["rate"] * seen["firm"]
        return Sales(fees, row, product, cell, change.astype(np.float32))

    def stock_columns(self, market: Market) -> int:
        return len(market.units)

    def deadlines(self, market: Market) -> Ints:
        dates = _dates_of(market)
        ends = (dates.longest_lead + 1 + np.arange(dates.nights)) * dates.periods_per_day
        return np.minimum(ends, market.horizon)

    def holds(self, market: Market) -> Bools:
        return np.ones((len(market.uses), _dates_of(market).nights), bool)


def _dates_of(market: Market) -> Dates:
    assert market.dates
    return market.dates


Cells = StockCells | NightCells


def cells_of(log: Experience, market: Market) -> Cells:
    """`log` is of the forecast observation."""
    return NightCells() if market.dates else StockCells.of(log, market)
