"""Draws an episode. Imported only when a picture is asked for."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from rental_env.rendering.history import History
from rental_env.support import BLUE, GREY, ORANGE, Array, literal

_SIZE: dict[str, Any] = {"figsize": (9.6, 5.6), "dpi": 100}
_COLOURS = {"chosen": ORANGE, "offered": BLUE, "": GREY}
_MOST_LABELS = 24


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


def _draw(history: History, figure: Figure) -> None:
    instance = history.instance
    n, horizon = len(instance.capacity), instance.horizon
    grid = figure.add_gridspec(
        2, 2, width_ratios=[3, 1], height_ratios=[2.4, 1],
        left=0.15, right=0.97, top=0.81, bottom=0.1, hspace=0.12, wspace=0.05,
    )  # fmt: skip
    past, now, money = (figure.add_subplot(grid[cell]) for cell in [(0, 0), (0, 1), (1, 0)])
    figure.text(0.15, 0.965, literal(instance.name, 90), size=9, color="grey")
    figure.text(0.15, 0.92, history.headline(), size=12, weight="bold")
    figure.text(0.15, 0.88, literal(history.last_step(), 100), size=10)

    shares = np.array(history.stocks) / np.maximum(instance.capacity, 1)
    elapsed = min(history.periods[-1] + 1, horizon)
    by_period = shares[np.searchsorted(history.periods, np.arange(elapsed))].T
    image = past.imshow(
        by_period, cmap="YlGnBu", vmin=0, vmax=1, aspect="auto", interpolation="nearest",
        extent=(0, elapsed, n - 0.5, -0.5),
    )  # fmt: skip
    labelled = range(0, n, -(-n // _MOST_LABELS))
    past.set_yticks(labelled, [literal(instance.resource_names[i], 16) for i in labelled], size=9)
    past.set(xlim=(0, horizon), xticks=[])
    kind = "resource" if instance.resources else "product"
    past.set_title(f"Share of each {kind} on hand", size=10, loc="left")

    now.barh(range(n), shares[-1], color=[_COLOURS[history.status(i)] for i in range(n)])
    for i in labelled:
        label = f" {history.stocks[-1][i]}/{instance.capacity[i]}"
        now.text(shares[-1, i], i, label, va="center", size=9, color=_ink(history.status(i)))
    now.set(xlim=(0, 1.4), ylim=(n - 0.5, -0.5), xticks=[], yticks=[])
    now.set_title("Now, and the last offer", size=10, loc="left")

    money.step(history.periods, history.revenues, where="post", color=_COLOURS["offered"])
    money.set(xlim=(0, horizon), ylim=(0, None), xlabel="Period", ylabel="Revenue")
    money.xaxis.set_major_locator(MaxNLocator(integer=True))
    keys = [Patch(color=colour, label=key or "not offered") for key, colour in _COLOURS.items()]
    figure.legend(
        handles=keys, loc="center", bbox_to_anchor=(0.87, 0.225), frameon=False, fontsize=9
    )
    bar = figure.colorbar(
        image, figure.add_axes((0.79, 0.1, 0.16, 0.025)), orientation="horizontal"
    )
    bar.set_ticks([0, 1], labels=["out", "full"], size=9)


def _ink(status: str) -> str:
    return _COLOURS[status] if status else "#555555"
