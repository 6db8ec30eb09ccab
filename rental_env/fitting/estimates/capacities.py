"""Capacities, and the times at which each product had no unit left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, some
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings
from rental_env.support import Floats, Ints, limits, unknown

_OFTEN = 0.15  # as a share of the time
_RARELY = 0.05  # as a share of the time with one unit fewer in use


class Stock(NamedTuple):
    capacities: list[int]
    # One entry for each spell in which a product was out.
    product: Ints
    since: Floats
    until: Floats


def given_capacities(log: Log, settings: Settings) -> list[int | None]:
    """Each resource's by the flags, or else by --like."""
    resources = log.supply.resources
    for name in settings.capacities:
        if name not in resources:
            what = "product" if resources == log.products else "resource"
            raise ValueError(f"--capacity: {unknown(what, name, resources)}")
    given = [settings.capacities.get(name, settings.capacity) for name in resources]
    if like := settings.like:
        earlier = like.capacity.tolist()
        return [own if own is not None else x for own, x in zip(given, earlier, strict=True)]
    return given


def tell_capacities(
    log: Log, given: list[int | None], found: Sequence[int], how: str, notes: Notes
) -> None:
    rows = zip(log.supply.resources, given, found, strict=True)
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
    spells: list[list[Floats]] = [[] for _ in log.products]
    exceeded = []
    doubtful = []
    uses = _uses_by_resource(log, rentals)
    for r, (name, given) in enumerate(zip(log.supply.resources, all_given, strict=True)):
        since, until, in_use = next(uses)
        time_at = np.bincount(in_use, until - since, minlength=2) / (log.span - log.opens)
        peak = int(in_use.max(initial=0))
        capacities.append(max(peak, 1) if given is None else given)
        if settings.replay:  # whose model is of the rows alone, so no stock-out hid any demand
            continue
        limit = max(capacities[-1], 1)
        if peak > capacities[-1]:
            exceeded.append(f"{name} ({peak})")
            if time_at[capacities[-1] + 1 :].sum() > _RARELY * time_at[capacities[-1]]:
                # That was not the business's limit. Under --like, it has since grown to the peak.
                limit = peak if settings.like else limits.CAPACITY + peak
        is_guessed = given is None and peak > 1
        if is_guessed and time_at[peak - 1] > max(_OFTEN, time_at[peak] / _RARELY):
            doubtful.append(f"{name} ({peak})")
        for i in np.flatnonzero(log.supply.uses[:, r]):
            out = np.array([since, until])[:, in_use + log.supply.uses[i, r] > limit]
            if is_guessed and log.date_only:  # some night has the peak, full or not
                out[0, :1] = np.minimum(out[0, :1] + DAY, out[1, :1])
            spells[i].append(out)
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
    by_product = [_union(own) for own in spells]
    product = np.repeat(np.arange(len(spells)), [own.shape[1] for own in by_product])
    return Stock(capacities, product, *np.hstack(by_product))


def _union(spells: list[Floats]) -> Floats:
    """(2, spells): a product is out while any of its resources is short, and only once."""
    since, until = np.hstack([np.zeros((2, 0)), *spells])
    order = np.argsort(since, kind="stable")
    until = np.maximum.accumulate(until[order])
    return np.array([np.maximum(since[order], np.append(-np.inf, until)[:-1]), until])


def _uses_by_resource(log: Log, rentals: pd.DataFrame) -> Iterator[tuple[Floats, Floats, Ints]]:
    """The start and end of each stretch of time, and the units in use during it."""
    ends = (rentals["start"] + rentals["length"].clip(lower=1e-3)).mask(rentals["open"], log.span)
    earlier = log.earlier
    times = np.array(
        [
            np.append(np.full(len(earlier), log.opens), rentals["start"]),
            np.append(earlier["end"], ends),
        ]
    )
    place, resource = log.supply.units_held(np.append(earlier["product"], rentals["product"]))
    groups = pd.Series(place).groupby(resource).indices
    for r in range(len(log.supply.resources)):
        changes = times[:, place[groups.get(r, [])]].ravel()
        moments, at = np.unique(changes, return_inverse=True)
        in_use = np.cumsum(np.bincount(at, np.repeat([1, -1], len(changes) // 2))).astype(int)
        moments = np.minimum(moments, log.span)
        yield moments[:-1], moments[1:], in_use[:-1]
