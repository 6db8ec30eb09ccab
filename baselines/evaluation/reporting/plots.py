"""Pictures of results. Matplotlib is slow to import, so that waits until one is drawn."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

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
    axes, scale = figure.add_subplot(), bound or 1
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


def interval_plot(intervals: Mapping[str, Sequence[float]], label: str) -> "Figure":
    """Each entry has a value, and the two ends of its interval. The first is at the top."""
    figure = new_figure(9, 1 + 0.28 * len(intervals))
    axes, (values, low, high) = figure.add_subplot(), zip(*intervals.values(), strict=True)
    axes.hlines(range(len(values)), low, high, color=BLUE, linewidth=5, alpha=0.45)
    axes.plot(values, range(len(values)), "o", color=BLUE, ms=4)
    axes.axvline(0, color="k", linewidth=0.8)
    axes.set_yticks(range(len(values)), [literal(name) for name in intervals])
    axes.set(xlabel=literal(label, 90), ylim=(len(values) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    return figure


def profile_plot(scores: Mapping[str, tuple[Floats, Floats]], floor: float) -> "Figure":
    """Each policy has rising levels, and the share of its scores that lie above each."""
    figure = new_figure(9, 4.5)
    axes = figure.add_subplot()
    lines = [axes.step(*profile, where="post")[0] for profile in scores.values()]
    axes.set(
        xlabel="Score", ylabel="Share of runs above it", xlim=(floor - 0.03, 1.03), ylim=(0, 1.03)
    )
    axes.grid(alpha=0.3)
    figure.legend(
        lines, [literal(name) for name in scores], loc="outside right upper", frameon=False
    )
    return figure
