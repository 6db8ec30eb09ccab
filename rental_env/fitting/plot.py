"""Draws a fitted instance, with everything on offer, against the log that it came from."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rental_env.engine import journal_copies
from rental_env.fitting.check import offer_all
from rental_env.fitting.settings import DAY, spell
from rental_env.problem import Instance
from rental_env.support import (
    BLUE,
    Floats,
    PathLike,
    check_figure_path,
    literal,
    save_figure,
)

_WIDTHS = [1, 10, 60, 600, 3600, 3 * 3600, 6 * 3600, DAY, 7 * DAY, 28 * DAY, 364 * DAY]


def simulated(instance: Instance, every: int, episodes: int) -> Floats:
    """(3, bins, episodes): rentals, mean units out and revenue in each run of `every` periods."""
    episodes = min(episodes, journal_copies(instance))
    rentals, _, _ = offer_all(instance, episodes)
    edges = np.append(np.arange(0, instance.horizon, every), instance.horizon)
    rows = pd.DataFrame(
        {"start": rentals.start, "length": rentals.due - rentals.start, "open": False}
    )
    rows["fee"] = instance.fees[rentals.type, rentals.product]
    return np.dstack([observed(rows[rentals.copy == k], edges) for k in range(episodes)])


def observed(rentals: pd.DataFrame, edges: Floats) -> Floats:
    """(3, bins): the same from the log, between `edges` in seconds."""
    start = rentals["start"].to_numpy()
    end = np.where(rentals["open"], edges[-1], start + rentals["length"].to_numpy())
    used = [(np.clip(edge, start, end) - start).sum() for edge in edges]
    totals = (np.histogram(start, edges, weights=w)[0] for w in (None, rentals["fee"]))
    return np.array([next(totals), np.diff(used) / np.diff(edges), next(totals)])


def plot_fit(instance: Instance, rentals: pd.DataFrame, path: PathLike, episodes: int) -> None:
    check_figure_path(path)
    period = instance.period_seconds or 1
    span, least = instance.horizon * period, DAY * (rentals["start"] % DAY == 0).all()
    width = next((w for w in _WIDTHS if w >= max(span / 200, least)), span)
    every = max(round(width / period), 1)
    edges = np.append(np.arange(0, instance.horizon, every), instance.horizon) * period
    unit, unit_name = (DAY, "Days") if span > 2 * DAY else (3600, "Hours")
    figure = Figure(figsize=(9, 7), layout="constrained")
    labels = [
        f"Rentals per {spell(every * period)}",
        "Mean units out",
        f"Revenue per {spell(every * period)}",
    ]
    panels = zip(
        figure.subplots(3, sharex=True),
        labels,
        observed(rentals, edges),
        simulated(instance, every, episodes),
        strict=True,
    )
    for axes, label, seen, runs in panels:
        low, high = np.quantile(runs, [0.05, 0.95], axis=1)
        band = f"simulated, middle 90% of {runs.shape[1]} episodes"
        axes.stairs(high, edges / unit, baseline=low, fill=True, color=BLUE, alpha=0.2, label=band)
        axes.stairs(
            runs.mean(axis=1),
            edges / unit,
            baseline=None,
            color=BLUE,
            linewidth=1.5,
            label="simulated mean",
        )
        axes.stairs(seen, edges / unit, baseline=None, color="k", linewidth=1, label="observed")
        axes.set(ylabel=label.replace("per 1 ", "per "), ylim=(0, None), xlim=(0, span / unit))
    axes.set_xlabel(f"{unit_name} from the start")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(
        f"{literal(instance.name, 60)}: the log, and the instance with everything on offer", size=11
    )
    save_figure(figure, path)
