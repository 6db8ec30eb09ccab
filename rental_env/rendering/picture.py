"""Draws an episode. Imported only when a picture is asked for."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind
from rental_env.rendering.history import History
from rental_env.support import BLUE, GREY, ORANGE, Array, literal

_SIZE: dict[str, Any] = {"figsize": (9.6, 5.6), "dpi": 100}
_COLOURS = {"chosen": ORANGE, "offered": BLUE, "": GREY}
_OVERBOOKED = "#b2182b"
_MOST_LABELS = 24  # down the picture
_MOST_DIGITS = 84  # across it


def frame(history: History) -> Array:
    figure = Figure(**_SIZE)
    canvas = FigureCanvasAgg(figure)
    _draw(history, figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def show(history: History, window: Any) -> Any:
    """Draw in `window`, opening one if there is none, and return it."""
    from matplotlib import pyplot

    window = window or pyplot.figure(**_SIZE)
    window.clear()
    _draw(history, window)
    pyplot.show(block=False)
    window.canvas.draw_idle()
    window.canvas.flush_events()
    return window


def close(window: Any) -> None:
    from matplotlib import pyplot

    pyplot.close(window)


class _Drawn(NamedTuple):
    image: Any
    keys: list[Any]  # of the legend
    ends: tuple[str, str]  # of the scale of colours


class _Panel(NamedTuple):
    """The upper part of the picture."""

    draw: Callable[[History, Figure, Any], _Drawn]
    gap: float = 0.12  # to the lower part
    longest_line: int = 100


def _draw(history: History, figure: Figure) -> None:
    instance, panel = history.instance, _PANELS.of(history.instance)
    grid = figure.add_gridspec(
        2, 2, width_ratios=[3, 1], height_ratios=[2.4, 1],
        left=0.15, right=0.97, top=0.81, bottom=0.1, hspace=panel.gap, wspace=0.05,
    )  # fmt: skip
    figure.text(0.15, 0.965, literal(instance.name, 90), size=9, color="grey")
    figure.text(0.15, 0.92, history.headline(), size=12, weight="bold")
    figure.text(0.15, 0.88, literal(history.last_step(), panel.longest_line), size=10)
    drawn = panel.draw(history, figure, grid)

    money = figure.add_subplot(grid[1, 0])
    money.step(history.periods, history.revenues, where="post", color=_COLOURS["offered"])
    lowest = None if min(history.revenues) < 0 else 0
    money.set(xlim=(0, instance.horizon), ylim=(lowest, None), xlabel="Period", ylabel="Revenue")
    money.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(
        handles=drawn.keys, loc="center", bbox_to_anchor=(0.87, 0.225), frameon=False, fontsize=9
    )
    bar = figure.colorbar(
        drawn.image, figure.add_axes((0.79, 0.1, 0.16, 0.025)), orientation="horizontal"
    )
    bar.set_ticks([0, 1], labels=drawn.ends, size=9)


def _label_rows(axes: Any, names: Sequence[str]) -> range:
    labelled = range(0, len(names), -(-len(names) // _MOST_LABELS))
    axes.set_yticks(labelled, [literal(names[i], 16) for i in labelled], size=9)
    return labelled


def _calendar(history: History, figure: Figure, grid: Any) -> _Drawn:
    """Rooms by nights."""
    now, axes = history.calendar, figure.add_subplot(grid[0, :])
    assert now
    capacity, (nights, n) = history.instance.capacity, now.booked.shape
    over = now.booked > capacity
    shares = np.where(over, 2, now.booked / np.maximum(capacity, 1)).T
    palette = colormaps["Blues"].with_extremes(over=_OVERBOOKED)
    image = axes.imshow(shares, palette, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    names = zip(history.instance.resource_names, capacity, strict=True)
    _label_rows(axes, [f"{name if len(name) < 12 else name[:10] + '…'} ({x})" for name, x in names])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 3.5, 7, 10]))
    axes.set_title("Units booked for each night", size=10, loc="left")
    if nights * len(str(now.booked.max())) <= _MOST_DIGITS and n <= _MOST_LABELS // 2:
        for (night, r), units in np.ndenumerate(now.booked):
            ink = "white" if shares[r, night] > 0.6 else "black"
            axes.text(night, r, str(units or ""), ha="center", va="center", size=8, color=ink)
    keys: list[Any] = [Patch(color=_OVERBOOKED, label="overbooked")]
    if now.stay:
        corner = now.stay.start - 0.5, -0.5
        style: dict[str, Any] = {"fill": False, "color": ORANGE, "lw": 2.5}
        axes.add_patch(Rectangle(corner, len(now.stay), n, clip_on=False, zorder=4, **style))
        keys.append(Patch(label="last request", **style))
    if 0 <= now.day < nights:
        keys.append(axes.axvline(now.day - 0.5, color="black", ls="--", label="today", zorder=5))
    return _Drawn(image, keys, ("empty", "full"))


def _shelves(history: History, figure: Figure, grid: Any) -> _Drawn:
    instance = history.instance
    what = "resource" if instance.resources else "product"
    labels = [f"{x}/{most}" for x, most in zip(history.stocks[-1], instance.capacity, strict=True)]
    title = f"Share of each {what} on hand"
    return _stock(history, figure, grid, instance.capacity, title, labels)


def _stations(history: History, figure: Figure, grid: Any) -> _Drawn:
    """Stations seldom fill, so the darkest colour is for the most so far."""
    most = max(*map(max, history.stocks), 1)
    labels = list(map(str, history.stocks[-1]))
    drawn = _stock(history, figure, grid, most, "Units at each station", labels)
    return drawn._replace(ends=("0", str(most)))


def _stock(
    history: History, figure: Figure, grid: Any, full: Any, title: str, labels: list[str]
) -> _Drawn:
    """Each resource over time, and now. `full` is the stock of the darkest colour."""
    instance = history.instance
    past = figure.add_subplot(grid[0, 0])
    now = figure.add_subplot(grid[0, 1])
    n, horizon = len(instance.capacity), instance.horizon
    shares = np.array(history.stocks) / np.maximum(full, 1)
    elapsed = min(history.periods[-1] + 1, horizon)
    by_period = shares[np.searchsorted(history.periods, np.arange(elapsed))].T
    image = past.imshow(
        by_period, cmap="YlGnBu", vmin=0, vmax=1, aspect="auto", interpolation="nearest",
        extent=(0, elapsed, n - 0.5, -0.5),
    )  # fmt: skip
    labelled = _label_rows(past, instance.resource_names)
    past.set(xlim=(0, horizon), xticks=[])
    past.set_title(title, size=10, loc="left")

    now.barh(range(n), shares[-1], color=[_COLOURS[history.status(i)] for i in range(n)])
    for i in labelled:
        ink = _ink(history.status(i))
        now.text(shares[-1, i], i, f" {labels[i]}", va="center", size=9, color=ink)
    now.set(xlim=(0, 1.4), ylim=(n - 0.5, -0.5), xticks=[], yticks=[])
    now.set_title("Now, and the last offer", size=10, loc="left")
    keys = [Patch(color=x, label=key or "not offered") for key, x in _COLOURS.items()]
    return _Drawn(image, keys, ("out", "full"))


def _ink(status: str) -> str:
    return _COLOURS[status] if status else "#555555"


_PANELS = ByKind(
    "the picture of an episode",
    {
        WALK_IN: _Panel(_shelves),
        BOOKING: _Panel(_shelves),
        DATED: _Panel(_calendar, gap=0.3, longest_line=110),
        ONE_WAY: _Panel(_stations),
    },
)
