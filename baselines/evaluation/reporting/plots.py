"""Pictures of results. Matplotlib is slow to import, so that waits until one is drawn."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from rental_env.support import BLUE, ORANGE, Floats, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def draw_boxes(axes: "Axes", revenues: Mapping[str, Floats], bound: float, title: str) -> None:
    """One box a policy, the first at the top, with the LP bound as a line."""
    parts = axes.boxplot(
        list(revenues.values()),
        tick_labels=[literal(name) for name in revenues],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        showmeans=True,
        boxprops={"facecolor": "#cfe3f3", "edgecolor": BLUE},
        medianprops={"color": BLUE},
        meanprops={"marker": "D", "markersize": 4, "markerfacecolor": "k", "markeredgecolor": "k"},
        flierprops={"markersize": 2, "markeredgecolor": "grey"},
    )
    line = axes.axvline(bound, color=ORANGE, linestyle="--")
    axes.invert_yaxis()
    axes.set(xlabel="Revenue of an episode")
    axes.set_title(literal(title, 80), size=10)
    axes.grid(axis="x", alpha=0.3)
    axes.legend(
        [parts["means"][0], line], ["mean", "LP bound on the mean"],
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4,
        ncols=2, frameon=False, fontsize=9,
    )  # fmt: skip


def box_plot(revenues: Mapping[str, Floats], bound: float, title: str) -> "Figure":
    figure = new_figure(8, 1.8 + 0.35 * len(revenues))
    ranked = dict(sorted(revenues.items(), key=lambda item: -item[1].mean()))
    draw_boxes(figure.add_subplot(), ranked, bound, title)
    return figure


def learning_curve(
    curve: Sequence[Sequence[float]],
    saved: Sequence[float],
    baselines: Mapping[str, float],
    bound: float,
    title: str,
) -> "Figure":
    """`curve` has rows of steps, revenue with the likeliest action, and any when sampling."""
    figure = new_figure(9, 5)
    axes = figure.add_subplot()
    scale = bound or 1
    steps, *series = zip(*curve, strict=True)
    labels = ["agent, likeliest action", "agent, sampling"] if len(series) > 1 else ["agent"]
    for revenues, label, colour in zip(series, labels, ("k", "grey"), strict=False):
        axes.plot(steps, [r / scale for r in revenues], "o-", ms=3, color=colour, label=label)
    axes.plot(
        saved[0],
        max(saved[1:]) / scale,
        "ko",
        ms=11,
        mfc="none",
        clip_on=False,
        label="saved model",
    )
    for k, (name, revenue) in enumerate(sorted(baselines.items(), key=lambda item: -item[1])):
        label = f"{literal(name)} ({revenue / scale:.3f})"
        axes.axhline(revenue / scale, color=f"C{k}", linestyle="--", linewidth=1, label=label)
    axes.set(xlabel="Training steps", ylabel="Share of the LP bound, on validation episodes")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_title(literal(title, 90), size=10)
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def interval_plot(
    intervals: Mapping[str, Sequence[float]], label: str, own: Collection[str] = ()
) -> "Figure":
    """Each entry has a value, and the two ends of its interval. The first is at the top."""
    figure = new_figure(9, 1 + 0.28 * len(intervals))
    axes = figure.add_subplot()
    values, low, high = zip(*intervals.values(), strict=True)
    places = range(len(values))
    colours = [ORANGE if name in own else BLUE for name in intervals]
    axes.hlines(places, low, high, colors=colours, linewidth=5, alpha=0.45)
    axes.scatter(values, places, 16, colours, zorder=3)
    axes.axvline(0, color="k", linewidth=0.8)
    ticks = axes.set_yticks(places, [literal(name, 64) for name in intervals])
    for tick, name in zip(ticks, intervals, strict=True):
        tick.label1.set_fontweight("bold" if name in own else "normal")
    axes.set(xlabel=literal(label, 90), ylim=(len(values) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    return figure


class Band(NamedTuple):
    x: Floats
    y: Floats
    low: Floats
    high: Floats


def _draw_bands(axes: "Axes", bands: Mapping[str, Band], own: Collection[str]) -> list[Any]:
    lines = []
    for k, (name, band) in enumerate(bands.items()):
        style: dict[str, Any] = {"color": f"C{k}", "linestyle": ("-", "--", ":")[k // 10 % 3]}
        lines += axes.plot(band.x, band.y, linewidth=2.8 if name in own else 1.3, **style)
        axes.fill_between(band.x, band.low, band.high, color=f"C{k}", alpha=0.18, linewidth=0)
    axes.grid(alpha=0.3)
    return lines


def profile_plot(profiles: Mapping[str, Band], own: Collection[str]) -> "Figure":
    """Each policy has the share of its runs that score above each level."""
    figure = new_figure(9, 4.5)
    axes = figure.add_subplot()
    lines = _draw_bands(axes, profiles, own)
    axes.set(xlabel="Score", ylabel="Share of runs above it", ylim=(0, 1.03), xmargin=0)
    figure.legend(lines, list(map(literal, profiles)), loc="outside right upper", frameon=False)
    return figure


def budget_plot(scores: Mapping[str, Band], own: Collection[str]) -> "Figure":
    """Each learner's score against the steps that it was allowed."""
    figure = new_figure(9, 4.5)
    axes = figure.add_subplot(xscale="log")
    lines = []
    for name, band in scores.items():
        marker = {"marker": "D", "markersize": 8} if name in own else {"marker": "o"}
        (line,) = axes.plot(band.x, band.y, **marker)
        axes.vlines(band.x, band.low, band.high, line.get_color(), linewidth=5, alpha=0.45)
        lines.append(line)
    for level, name in (0, "greedy"), (1, "reference"):
        axes.axhline(level, color="k", linewidth=0.6, linestyle="--")
        axes.text(0.01, level, name, va="bottom", size=9, transform=axes.get_yaxis_transform())
    budgets = sorted({int(steps) for band in scores.values() for steps in band.x})
    axes.set_xticks(budgets, [f"{steps:,}" for steps in budgets])
    axes.minorticks_off()
    axes.set(xlabel="Steps a task", ylabel="Score")
    axes.grid(alpha=0.3)
    figure.legend(lines, list(map(literal, scores)), loc="outside right upper", frameon=False)
    return figure


def curves_plot(
    curves: Mapping[str, Mapping[str, Band]], floor: float, own: Collection[str]
) -> "Figure":
    """A panel for each task, with each learner's score against its steps."""
    from matplotlib.ticker import EngFormatter

    columns = min(len(curves), 3)
    rows = -(-len(curves) // columns)
    figure = new_figure(9, 1.3 + 2 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for unused in panels[len(curves) :]:
        unused.set_visible(False)
    highest = max(band.high.max(initial=1) for bands in curves.values() for band in bands.values())
    for axes, (task, bands) in zip(panels, curves.items(), strict=False):
        lines = _draw_bands(axes, bands, own)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        for level in 0, 1:
            axes.axhline(level, color="k", linewidth=0.6, linestyle="--")
        axes.set_ylim(floor, highest + 0.1)
        axes.set_title(task, size=10)
    figure.supxlabel("Steps", size=10)
    figure.supylabel("Score", size=10)
    figure.legend(
        lines, list(map(literal, bands)), loc="outside upper center", ncols=2, frameon=False
    )
    return figure
