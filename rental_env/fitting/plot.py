"""Draws a fitted instance, with everything on offer, against the log that it came from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rental_env.fitting.kinds import BESIDE_A_LOG
from rental_env.fitting.settings import DAY, spell
from rental_env.fitting.simulation import booking_curves, offer_all
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import (
    BLUE,
    Floats,
    PathLike,
    check_figure_path,
    literal,
    save_figure,
)

_WIDTHS = [1, 10, 60, 600, 3600, 3 * 3600, 6 * 3600, DAY, 7 * DAY, 28 * DAY, 364 * DAY]


class _Layout(NamedTuple):
    most_bins: int = 200
    labels: tuple[str, ...] = "Rentals per {}", "Mean units out", "Revenue per {}"
    last_panel: Callable[[Any, Instance, pd.DataFrame, int], None] | None = None


class _Panel(NamedTuple):
    label: str
    edges: Floats
    seen: Floats  # (bins,)
    runs: Floats  # (bins, episodes)


def simulated(instance: Instance, edges: Floats, episodes: int) -> Floats:
    """(3, bins, episodes): rentals, mean units out and revenue, between `edges` in seconds."""
    kind = BESIDE_A_LOG.of(instance)
    played = offer_all(instance, episodes)
    copy, _, _, start, due, _ = played.rentals
    tick = kind.tick(instance)
    rows = pd.DataFrame({"start": start * tick, "length": (due - start) * tick, "open": False})
    rows["fee"] = kind.fees(instance, played.rentals)
    rows["size"] = instance.usage.matrix.sum(axis=1)[played.rentals.product]
    return np.dstack([observed(rows[copy == k], edges) for k in range(played.episodes)])


def observed(rentals: pd.DataFrame, edges: Floats) -> Floats:
    """(3, bins): the same from the log, between `edges` in seconds."""
    start = rentals["start"].to_numpy()
    end = np.where(rentals["open"], edges[-1], start + rentals["length"].to_numpy())
    sizes = np.asarray(rentals.get("size", 1))
    used = [((np.clip(edge, start, end) - start) * sizes).sum() for edge in edges]
    totals = (np.histogram(start, edges, weights=w)[0] for w in (None, rentals["fee"]))
    return np.array([next(totals), np.diff(used) / np.diff(edges), next(totals)])


def plot_fit(instance: Instance, bookings: pd.DataFrame, path: PathLike, episodes: int) -> None:
    check_figure_path(path)
    if instance.drivers.any():
        instance = instance.replace(types=instance.customer_types)
    kind = BESIDE_A_LOG.of(instance)
    layout = _LAYOUTS.of(instance)
    sizes = instance.usage.matrix.sum(axis=1)
    bookings = bookings.assign(size=sizes[bookings["product"].cat.codes])
    rentals = kind.rentals_of(bookings)
    tick = kind.tick(instance)
    ticks = kind.ticks(instance)
    every = _ticks_a_bin(rentals, tick, ticks, layout.most_bins)
    edges = np.append(np.arange(0, ticks, every), ticks) * tick
    unit, unit_name = (DAY, "Days") if ticks * tick > 2 * DAY or tick == DAY else (3600, "Hours")
    labels = [x.format(spell(every * tick).removeprefix("1 ")) for x in layout.labels]
    columns = labels, observed(rentals, edges), simulated(instance, edges, episodes)
    heights = [1, 1, 1, 1.4] if layout.last_panel else [1, 1, 1]
    figure = Figure(figsize=(9, 10 if layout.last_panel else 7), layout="constrained")
    panels = figure.subplots(len(heights), height_ratios=heights)
    for axes, label, seen, runs in zip(panels, *columns, strict=False):
        _draw(axes, _Panel(label, edges / unit, seen, runs))
    panels[2].set_xlabel(f"{unit_name} from the start")
    if layout.last_panel:
        layout.last_panel(panels[3], instance, bookings, episodes)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(
        f"{literal(instance.name, 60)}: the log, and the instance with everything on offer", size=11
    )
    save_figure(figure, path)


def _ticks_a_bin(rentals: pd.DataFrame, tick: float, ticks: int, most_bins: int) -> int:
    """A log that has only dates gets bins of a day at least."""
    span = ticks * tick
    least = DAY if (rentals["start"] % DAY == 0).all() else 0
    width = next((x for x in _WIDTHS if x >= max(span / most_bins, least)), span)
    return max(round(width / tick), 1)


def _draw(axes: Any, panel: _Panel) -> None:
    label, edges, seen, runs = panel
    low, high = np.quantile(runs, [0.05, 0.95], axis=1)
    band = f"simulated, middle 90% of {runs.shape[1]} episodes"
    axes.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.2, label=band)
    axes.stairs(runs.mean(axis=1), edges, baseline=None, color=BLUE, lw=1.5, label="simulated mean")
    axes.stairs(seen, edges, baseline=None, color="k", lw=1, label="observed")
    axes.set(ylabel=label, ylim=(0, None), xlim=edges[[0, -1]])


def _draw_booking_curve(
    axes: Any, instance: Instance, bookings: pd.DataFrame, episodes: int
) -> None:
    _draw(axes, _booking_curve(instance, bookings, episodes))
    axes.set(xlabel="Days before the night", xlim=axes.get_xlim()[::-1])


def _booking_curve(instance: Instance, bookings: pd.DataFrame, episodes: int) -> _Panel:
    """If the log does not date its cancellations, its curve is of the stays alone."""
    assert instance.stays
    runs = booking_curves(instance, episodes)
    days = instance.stays.days
    dated = bookings[~bookings["cancelled"] | bookings["notice"].notna()]
    day, nights, lead = (
        np.rint(dated[x].to_numpy() / DAY).astype(int) for x in ("start", "length", "lead")
    )
    notice = np.where(
        dated["cancelled"], (dated["notice"] / DAY).fillna(0).clip(0, lead), 0
    ).astype(int)
    sizes = np.broadcast_to(dated.get("size", 1), len(dated))
    changes = np.zeros(len(runs) + 1)
    for age in range(min(nights.max(), days)):
        covers = (age < nights) & (day + age < days)
        gone = np.where(dated["cancelled"], notice + age + 1, 0)
        for moment, change in (gone, 1), (lead + age + 1, -1):
            np.add.at(changes, moment[covers].clip(0, len(runs)), change * sizes[covers])
    label = "Units booked for a night"
    if len(dated) < len(bookings):
        label += "\n(observed: stays alone)"
    return _Panel(label, np.arange(len(runs) + 1) - 0.5, changes.cumsum()[:-1] / days, runs)


def _draw_flows(axes: Any, instance: Instance, rentals: pd.DataFrame, episodes: int) -> None:
    """Each station's arrivals less departures, in each band of the day that the types have."""
    band = np.array([(z.part and z.part.time and z.part.time.over) or 0 for z in instance.types])
    played = offer_all(instance, episodes)
    n = len(instance.capacity)
    ours = (
        played.rentals.type,
        played.rentals.product,
        np.where(played.rentals.to < 0, played.rentals.product, played.rentals.to),
    )
    theirs = tuple(rentals[x].cat.codes.to_numpy() for x in ("type", "product", "destination"))
    for begins in np.unique(band):
        flows = []
        for z, origin, to in theirs, ours:
            own = (band[z] == begins) & (to >= 0)
            flows.append(np.bincount(to[own], minlength=n) - np.bincount(origin[own], minlength=n))
        label = f"from {begins / 3600:02.0f}:00"
        axes.scatter(flows[0], flows[1] / played.episodes, s=14, label=label)
    axes.axline((0, 0), slope=1, color="k", lw=0.6)
    axes.set(xlabel="A station's arrivals less departures, observed", ylabel="The same, simulated")
    axes.legend(frameon=False, fontsize=8, title="Time of day", title_fontsize=8)


_HOTEL_LABELS = "Check-ins per {}", "Units occupied a night", "Revenue by check-in {}"
_LAYOUTS = ByKind(
    "the picture of a fit",
    {
        WALK_IN: _Layout(),
        BOOKING: _Layout(),
        DATED: _Layout(most_bins=400, labels=_HOTEL_LABELS, last_panel=_draw_booking_curve),
        ONE_WAY: _Layout(most_bins=48, last_panel=_draw_flows),
    },
)
