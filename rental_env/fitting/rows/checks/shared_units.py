"""Products that are never out together, as a whole house and its flats are not."""

import shlex

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.settings import Settings
from rental_env.support import Bools, Floats

_MOMENTS = 4000  # of the window, at which to look
_BY_CHANCE = 0.05  # for a product to avoid any one of the others


def warn_of_shared_units(
    rentals: pd.DataFrame, products: list[str], span: float, settings: Settings, notes: Notes
) -> None:
    """A whole avoids several parts, which do not avoid each other.

    If a part is out for the share s of the time, n rentals avoid it with a chance below (1 - s)^n.
    """
    if settings.uses or settings.like or settings.destination or len(products) < 3:
        return
    out = _is_out(rentals, len(products), span)
    together = out.astype(np.float32) @ out.T.astype(np.float32) > 0
    counts = np.bincount(rentals["product"], minlength=len(products))
    for whole in np.flatnonzero((~together).sum(axis=1) > 1).tolist():
        chances = (1 - _shares_in_season(out, whole)) ** counts[whole]
        (parts,) = np.nonzero(~together[whole] & (chances < _BY_CHANCE / (len(products) - 1)))
        if len(parts) > 1 and together[np.ix_(parts, parts)].all():
            names = [products[i] for i in parts]
            rule = shlex.quote(f"{products[whole]} = {' + '.join(names)}")
            notes.warn(
                f"{products[whole]!r} is never out together with {' or '.join(map(repr, names))}."
                f" It counts as a unit of its own. If it is made up of those, give --uses {rule}.",
                cause="Some products may share their units (--uses).",
            )


def _is_out(rentals: pd.DataFrame, products: int, span: float) -> Bools:
    """(products, moments)"""
    moments = (np.arange(_MOMENTS) + 0.5) * span / _MOMENTS
    changes = np.zeros((products, _MOMENTS + 1), np.int32)
    for times, change in (rentals["start"], 1), (rentals["start"] + rentals["length"], -1):
        np.add.at(changes, (rentals["product"], np.searchsorted(moments, times)), change)
    return changes.cumsum(axis=1)[:, :-1] > 0


def _shares_in_season(out: Bools, product: int) -> Floats:
    """Each product's share of the time between this one's first and last rental."""
    (own,) = np.nonzero(out[product])
    return out[:, own[0] : own[-1] + 1].mean(axis=1) if len(own) else np.zeros(len(out))
