"""The chance that an open booking cancels, by the days to go.

It is the cancellations with so many days to go, over the bookings that were open then. Where the
day is not known, a cancellation is shared out over its booking's days by those very chances, and
the two steps take turns (EM). Bookings with longer leads cancel more, which is what shows the
chances.
"""

import numpy as np

from rental_env.fitting.dated.bookings import Bookings
from rental_env.support import Floats, Ints, derive_seed

_BANDS = 1, 2, 4, 8, 15, 30, 60, 120, 240  # of days to go, within which a chance is the same
_PRIOR = 3  # cancellations' worth of the shape that all types share, in each band
_ROUNDS = 60  # of drawing the undated cancellations
_HIGHEST_CHANCE = 0.999  # of cancelling in one day


def cancel_chances(bookings: Bookings, types: int, longest_lead: int) -> Floats:
    """(types, longest lead + 1)"""
    width = longest_lead + 1

    def counts(days: Ints, rows: np.ndarray) -> Floats:
        cells = bookings.type[rows] * width + days[rows].clip(0, longest_lead)
        return np.bincount(cells, minlength=types * width).reshape(types, width).astype(float)

    everyone = np.ones(len(bookings.day), bool)
    known = bookings.notice >= 0
    made = counts(bookings.lead, everyone)
    dated = counts(bookings.notice, known)
    undated = counts(bookings.lead, bookings.cancelled & ~known)
    band = np.searchsorted(_BANDS, np.arange(width), "right")
    bands = np.equal.outer(band, np.arange(band[-1] + 1)).astype(float)
    chances = np.full((types, width), 0.1 / width)
    for _ in range(_ROUNDS if undated.any() else 1):
        show = (1 - chances).cumprod(axis=1).clip(1e-200)
        gone = dated + chances / show * _from_the_end(undated * show / (1 - show).clip(1e-12))
        at_risk = _from_the_end(made - gone) + gone
        chances = _pooled(gone @ bands, at_risk @ bands)[:, band].clip(0, _HIGHEST_CHANCE)
    return chances


def _from_the_end(values: Floats) -> Floats:
    return values[:, ::-1].cumsum(axis=1)[:, ::-1]


def _pooled(gone: Floats, at_risk: Floats) -> Floats:
    """By type and band. Each type leans to the common shape, and keeps its own total."""

    def with_the_totals(chances: Floats) -> Floats:
        expected = (chances * at_risk).sum(axis=1, keepdims=True)
        return chances * gone.sum(axis=1, keepdims=True) / expected.clip(1e-300)

    usual = with_the_totals(gone.sum(axis=0) / at_risk.sum(axis=0).clip(1e-9))
    return with_the_totals(usual * (gone + _PRIOR) / (usual * at_risk + _PRIOR))


def with_notices(bookings: Bookings, like: Bookings) -> Bookings:
    """Draws a day for each cancellation that has none, by the chances that `like` shows."""
    undated = np.flatnonzero(bookings.cancelled & (bookings.notice < 0))
    if not len(undated):
        return bookings
    longest = int(bookings.lead.max())
    chances = cancel_chances(like._replace(type=0 * like.type), 1, longest)[0]
    # Of those made at one lead, the share that is still open at k days goes as 1 / show[k].
    open_ = 1 / (1 - chances).cumprod().clip(1e-200)
    draws = np.random.default_rng(derive_seed("notices")).random(len(undated))
    leads = bookings.lead[undated]
    notice = bookings.notice.copy()
    notice[undated] = np.searchsorted(open_, 1 + draws * (open_[leads] - 1)).clip(0, leads)
    return bookings._replace(notice=notice)
