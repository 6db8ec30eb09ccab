"""Capacities, and the times at which each product had no unit left."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, some
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings
from rental_env.support import Floats, Ints, unknown

_OFTEN = 0.15  # as a share of the time
_RARELY = 0.05  # as a share of the time with one unit fewer in use


class Stock(NamedTuple):
    capacities: list[int]
    # One entry for each spell in which a product was out.
    product: Ints
    since: Floats
    until: Floats


def given_capacities(log: Log, settings: Settings) -> list[int | None]:
    """Each product's by the flags, or else by --like."""
    for name in settings.capacities:
        if name not in log.products:
            raise ValueError(f"--capacity: {unknown('product', name, log.products)}")
    given = [settings.capacities.get(name, settings.capacity) for name in log.products]
    if like := settings.like:
        earlier = like.usage.sellable(like.capacity[None])[0].tolist()
        return [own if own is not None else x for own, x in zip(given, earlier, strict=True)]
    return given


def tell_capacities(
    log: Log, given: list[int | None], found: Sequence[int], how: str, notes: Notes
) -> None:
    rows = zip(log.products, given, found, strict=True)
    if listed := [f"{name} {units:,}" for name, own, units in rows if own is None]:
        notes.assume(f"{how} (--capacity): {', '.join(listed)}.")


def warn_of_excess(exceeded: list[str], notes: Notes) -> None:
    if exceeded:
        notes.warn(
            f"More units were in use at once than the capacity given: {some(exceeded)}.",
            cause="The log used more units than the instance has (--capacity).",
        )


def estimate_stock(log: Log, rentals: pd.DataFrame, settings: Settings, notes: Notes) -> Stock:
    all_given = given_capacities(log, settings)
    capacities = []
    spells: list[Any] = [np.zeros((3, 0))]
    exceeded = []
    doubtful = []
    groups = rentals.groupby("product").indices
    for i, name in enumerate(log.products):
        since, until, in_use = _use(log, rentals.iloc[groups.get(i, [])], i)
        time_at = np.bincount(in_use, until - since, minlength=2) / (log.span - log.opens)
        peak = int(in_use.max(initial=0))
        given = all_given[i]
        capacities.append(max(peak, 1) if given is None else given)
        if settings.replay:  # whose model is of the rows alone, so no stock-out hid any demand
            continue
        full = in_use >= max(capacities[-1], 1)
        if peak > capacities[-1]:
            exceeded.append(f"{name} ({peak})")
            if time_at[capacities[-1] + 1 :].sum() > _RARELY * time_at[capacities[-1]]:
                # That was not the business's limit. Under --like, it has since grown to the peak.
                full = (in_use == peak) & bool(settings.like)
        since = since[full]
        until = until[full]
        if given is None:
            if peak > 1 and time_at[peak - 1] > max(_OFTEN, time_at[peak] / _RARELY):
                doubtful.append(f"{name} ({peak})")
            if peak > 1 and log.date_only:  # some night has the peak, full or not
                since[:1] = np.minimum(since[:1] + DAY, until[:1])
        spells.append([np.full(len(since), i), since, until])
    tell_capacities(
        log, all_given, capacities, "Capacities are the most units in use at once", notes
    )
    warn_of_excess(exceeded, notes)
    if doubtful:
        notes.warn(
            f"These often had one unit fewer in use than their peak, and seldom reached it:"
            f" {some(doubtful)}."
            " If rows overlap by mistake, the peak hides their stock-outs, so give --capacity.",
            cause="A rare overlap may have raised a capacity (--capacity).",
        )
    product, since, until = np.hstack(spells)
    return Stock(capacities, product.astype(np.int64), since, until)


def _use(log: Log, rentals: pd.DataFrame, product: int) -> tuple[Floats, Floats, Ints]:
    """The start and end of each stretch of time, and the units in use during it."""
    ends = (rentals["start"] + rentals["length"].clip(lower=1e-3)).mask(rentals["open"], log.span)
    earlier = log.earlier["end"][log.earlier["product"] == product]
    changes = np.concatenate([np.full(len(earlier), log.opens), rentals["start"], earlier, ends])
    moments, at = np.unique(changes.astype(float), return_inverse=True)
    in_use = np.cumsum(np.bincount(at, np.repeat([1, -1], len(changes) // 2))).astype(int)
    moments = np.minimum(moments, log.span)
    return moments[:-1], moments[1:], in_use[:-1]
