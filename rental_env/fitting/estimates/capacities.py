"""Capacities, and signs that they ran out."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings
from rental_env.support import unknown

_OFTEN = 0.02  # of the time. Every product touches its own peak, so that alone shows nothing.


def estimate_capacities(
    log: Log, rentals: pd.DataFrame, settings: Settings, notes: Notes
) -> list[int]:
    for name in settings.capacities:
        if name not in log.products:
            raise ValueError(f"--capacity: {unknown('product', name, log.products)}")
    capacities, short, exceeded, guessed = [], [], [], False
    groups = rentals.groupby("product").indices
    for i, name in enumerate(log.products):
        own = rentals.iloc[groups.get(i, [])]
        ends = (own["start"] + own["length"].clip(lower=1e-3)).mask(own["open"], log.span)
        earlier = log.earlier["end"][log.earlier["product"] == i]
        changes = np.concatenate([np.zeros(len(earlier)), own["start"], earlier, ends])
        moments, at = np.unique(changes, return_inverse=True)
        in_use = np.cumsum(np.bincount(at, np.repeat([1, -1], len(changes) // 2))).astype(int)
        peak, given = int(in_use.max(initial=0)), settings.capacities.get(name, settings.capacity)
        capacities.append(max(peak, 1) if given is None else given)
        guessed |= given is None
        lasting = np.diff(np.minimum(moments, log.span), append=log.span)
        share = lasting[in_use >= capacities[-1]].sum() / log.span
        if peak > capacities[-1]:
            exceeded.append(f"{name} ({peak})")
        elif share > (_OFTEN if given is None else 0):
            short.append(f"{name} ({share:.1%})")
    if guessed:
        notes.assume("A capacity that was not given is the most units in use at once (--capacity).")
    if exceeded:
        notes.warnings.append(
            f"More units were in use at once than the capacity given: {_some(exceeded)}."
        )
    if short and not settings.request:
        notes.warnings.append(
            f"The log shows stock-outs, for this share of the time: {_some(short)}. They bias"
            " the shares: demand for these products is understated, and that for their"
            " substitutes overstated."
        )
    return capacities


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
