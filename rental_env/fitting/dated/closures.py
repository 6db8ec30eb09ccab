"""Replays the log's bookings, to find when each night of each product was full.

Times are in days. A day's bookings are spread over it in the log's order, and its cancellations
come at its end, as in the model.
"""

from typing import NamedTuple

import numpy as np

from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.cancellations import with_notices
from rental_env.fitting.rows import Supply
from rental_env.support import Floats, Ints, limits

_SHORTEST_GAP = 0.25  # days between two looks at the calendar
_GAP_GROWTH = 1.025  # of that gap, with the lead
# Undated cancellations are drawn again, by the corrected days, if the log contradicts so many.
_GUESSES = 3
_SHARE_CONTRADICTED = 1 / 3


class Openings(NamedTuple):
    """What could be booked from each check-in day, at some looks before it."""

    situation: Ints  # (days, looks)
    room: Ints  # (situations, products): for how many nights
    share: Floats  # (looks, leads): of the day with that lead, that each look stands for


class History:
    """The units booked for the first `nights` nights, after each booking and cancellation."""

    def __init__(self, bookings: Bookings, supply: Supply, nights: int, limit: Ints) -> None:
        """`limit` is the fewest units that each resource took bookings for."""
        self._shape = len(limit), nights
        self._uses = supply.uses
        sizes = supply.sizes[bookings.product]
        made = _times_made(bookings).repeat(sizes)
        bookings = bookings.by_unit(supply)
        guess = bookings
        unsure = bookings.cancelled & (bookings.notice < 0)
        for _ in range(_GUESSES):
            drawn = with_notices(bookings, guess).notice
            gone = np.where(bookings.cancelled, bookings.day - drawn + 1.0, np.inf)
            if unsure.any():
                _make_room(bookings, made, gone, np.flatnonzero(unsure), nights, limit)
            shown = (bookings.day + 1 - np.floor(gone)).clip(0, bookings.lead).astype(np.int64)
            guess = bookings._replace(notice=np.where(unsure, shown, drawn))
            if (guess.notice != drawn).sum() <= _SHARE_CONTRADICTED * unsure.sum():
                break
        # With a day for each cancellation that had none.
        self.notice = guess.notice[sizes.cumsum() - sizes]
        self._replay(bookings, made, gone)
        if (
            self.peaks(at_midnight=True).max(axis=1).sum() < self.peaks().max(axis=1).sum()
            and (self.peaks(at_midnight=True).max(axis=1) <= limit).all()
        ):
            # Units were sold again on the day that they were freed, so that came first.
            self._replay(bookings, made, np.maximum(gone - 1 + 1e-6, made + 1e-6))

    def _replay(self, bookings: Bookings, made: Floats, gone: Floats) -> None:
        first, end = bookings.within(self._shape[1])
        row = np.repeat(np.arange(len(first)), end - first)
        night = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
        cell = np.tile(bookings.product[row] * self._shape[1] + night, 2)
        times = np.append(made[row], gone[row])
        changes = np.repeat([1, -1], len(row))
        order = np.lexsort([changes, times, cell])
        self._cell = cell[order]
        self._time = times[order]
        self._booked = changes[order].cumsum()
        self._until = np.append(self._time[1:], np.inf)

    def peaks(self, at_midnight: bool = False) -> Ints:
        """(resources, nights): the most that was ever booked, or as some day began."""
        seen = np.ceil(self._time) < self._until if at_midnight else self._time < self._until
        peaks = np.zeros(self._shape[0] * self._shape[1], np.int64)
        np.maximum.at(peaks, self._cell[seen], self._booked[seen])
        return peaks.reshape(self._shape)

    def openings(self, limit: Ints, days: int, longest_lead: int, longest_stay: int) -> Openings:
        uses = self._uses
        edges = [0.0]
        while edges[-1] < longest_lead + 1:
            edges.append(
                min(max(edges[-1] + _SHORTEST_GAP, edges[-1] * _GAP_GROWTH), longest_lead + 1)
            )
        leads = np.arange(longest_lead + 1)
        share = np.diff(np.clip(np.array(edges)[:, None], leads, leads + 1), axis=0)
        ahead = np.convolve(edges, [0.5, 0.5], "valid")  # of the end of the check-in day
        shape = days, len(ahead) + 1, len(uses)
        limits.check_size(
            "the days of the window times the products, times 200,", 200 * days * len(uses)
        )
        product, night, since, until = self._closures(limit)
        fits = (uses <= limit).all(axis=1)
        room = np.broadcast_to(np.where(fits, longest_stay, 0).astype(np.int16), shape).copy()
        for age in reversed(range(longest_stay)):
            day = night - age
            closed = np.zeros(shape, np.int16)
            inside = (day >= 0) & (day < days)
            for moment, change in (until, 1), (since, -1):
                look = np.searchsorted(ahead, (day + 1 - moment)[inside])
                np.add.at(closed, (day[inside], look, product[inside]), change)
            room[closed.cumsum(axis=1, dtype=np.int16) > 0] = age
        rows = np.ascontiguousarray(room[:, :-1]).reshape(-1, len(uses))
        _, first, situation = np.unique(rows.view(f"V{rows.strides[0]}"), True, True)
        return Openings(situation.reshape(days, -1), rows[first].astype(np.int64), share)

    def _closures(self, limit: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """The product, night, start and end of each spell in which a resource was too full."""
        resource, night = np.divmod(self._cell, self._shape[1])
        edges = np.searchsorted(resource, np.arange(len(limit) + 1))
        lasts = self._time < self._until
        products = []
        spells = []
        for i, r in zip(*np.nonzero(self._uses), strict=True):
            own = np.arange(edges[r], edges[r + 1])
            spells.append(own[lasts[own] & (self._booked[own] + self._uses[i, r] > limit[r])])
            products.append(np.full(len(spells[-1]), i))
        full = np.concatenate(spells)
        return np.concatenate(products), night[full], self._time[full], self._until[full]


def _times_made(bookings: Bookings) -> Floats:
    day = bookings.day - bookings.lead
    order = np.argsort(day, kind="stable")
    first, end = (np.searchsorted(day[order], day[order], side) for side in ("left", "right"))
    times = np.empty(len(day))
    times[order] = day[order] + (np.arange(len(day)) - first + 1) / (end - first + 1)
    return times


def _make_room(
    bookings: Bookings, made: Floats, gone: Floats, unsure: Ints, nights: int, limit: Ints
) -> None:
    """Bring `unsure` cancellations forward, where a later booking shows the unit to be free."""
    first, end = bookings.within(nights)
    booked = np.zeros((len(limit), nights), np.int64)
    held = np.zeros(len(made), bool)

    def hold(k: int, on: bool) -> None:
        booked[bookings.product[k], first[k] : end[k]] += int(on) - int(held[k])
        held[k] = on

    for event in np.argsort(np.append(gone, made), kind="stable").tolist():
        k = event % len(made)
        is_booking = event >= len(made)
        if is_booking or bookings.cancelled[k]:
            i = bookings.product[k]
            while is_booking and len(
                full := np.flatnonzero(booked[i, first[k] : end[k]] >= limit[i])
            ):
                night = first[k] + full[0]
                others = unsure[held[unsure]]
                others = others[
                    (bookings.product[others] == i)
                    & (first[others] <= night)
                    & (night < end[others])
                ]
                if not len(others):
                    break
                hold(other := others[gone[others].argmin()], False)
                gone[other] = made[k]
            hold(k, is_booking)
