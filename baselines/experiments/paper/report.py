"""The paper's tables and figures, from our runs."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from baselines.evaluation import draw_boxes, number, print_table, write_csv
from baselines.experiments.paper import published
from baselines.experiments.paper.runs import KAPPAS, SETTINGS, TIGHT, Size, policies
from baselines.policies import guarantees
from rental_env.support import BLUE, ORANGE, save_figure

FILES = ("results.csv", "boxes-retail.png", "boxes-rental.png", "competitive-ratio.png")
_TITLES = {
    "retail": "Without returns",
    "rental": "With returns",
    TIGHT: "With returns and capacity 12, against the same published table",
}


def print_tables(results: pd.DataFrame, size: Size) -> None:
    print(
        "Share of the LP bound as: ours (published). Gamma is 0.1 unless stated.\n"
        f"Instances a cell: {size.instances}. Episodes of each: {size.episodes:,},"
        f" and {size.hybrid_episodes} for sim-hybrid-ii."
    )
    for setting in SETTINGS:
        print(f"\n{_TITLES[setting]}\n")
        own = results[results["setting"] == setting]
        headers = ["policy", *(f"kappa {kappa}" for kappa in KAPPAS), "largest s.e."]
        print_table(headers, _share_rows(own, setting))
        if setting != TIGHT:
            ours = own["random_share"].mean()
            theirs = published.RANDOM_SHARE[setting]
            print(f"\nProducts on random discarding in sim-hybrid-i: {ours:.1%} ({theirs:.1%})")
    print(
        f"\nRunning time of {size.timed_episodes} episodes relative to sim-hybrid-i, set-up aside\n"
    )
    seconds = results.groupby(["setting", "policy"])["seconds"].median()
    rows = []
    for name, theirs_by_setting in published.RUNNING_TIME.items():
        rows.append([name])
        for setting, time in zip(SETTINGS, theirs_by_setting, strict=False):
            ratio = seconds.get((setting, name), 0) / seconds[setting, "sim-hybrid-i"]
            rows[-1].append("" if time is None else f"{ratio:.2f} ({time:.2f})")
    print_table(["policy", "without returns", "with returns"], rows)
    slowest = ", ".join(f"{seconds[setting, 'sim-hybrid-ii']:.1f} s" for setting in SETTINGS[:2])
    print(f"\nsim-hybrid-ii took {slowest}.")


def _share_rows(results: pd.DataFrame, setting: str) -> list[list[str]]:
    scenario = setting.partition(":")[0]
    bounds = results.groupby("kappa")["bound"].mean()
    lp = published.LP[scenario]
    rows = [["LP bound", *(f"{bounds[k]:,.0f} ({lp[k]:,.0f})" for k in KAPPAS), ""]]
    for spec in policies(setting):
        own = results[results["policy"] == spec]
        theirs = published.REVENUE[scenario].get(spec.removesuffix(":post_process=false"))
        shares = own.groupby("kappa")["ratio"].mean()
        variances = ((own["stderr"] / own["bound"]) ** 2).groupby(own["kappa"])
        cells = [
            f"{shares[k]:.3f}" + (f" ({theirs[k] / lp[k]:.3f})" if theirs else " " * 8)
            for k in KAPPAS
        ]
        rows.append(
            [spec, *cells, number((variances.sum() ** 0.5 / variances.size()).max(), ".4f")]
        )
    return rows


def save(results: pd.DataFrame, folder: Path) -> None:
    table = results.drop(columns="revenues")
    write_csv(
        folder / "results.csv", table.astype(object).where(table.notna(), None).to_dict("records")
    )
    for setting in SETTINGS[:2]:
        figure = Figure(figsize=(12, 8.5), layout="constrained")
        drawn = results[(results["setting"] == setting) & results["revenues"].notna()]
        for axes, (kappa, own) in zip(
            figure.subplots(2, 2).flat, drawn.groupby("kappa"), strict=True
        ):
            revenues = dict(zip(own["policy"], own["revenues"], strict=True))
            draw_boxes(axes, revenues, own["bound"].iloc[0], f"{_TITLES[setting]}, kappa {kappa}")
        save_figure(figure, folder / f"boxes-{setting}.png")
    save_figure(_ratio_curve(), folder / "competitive-ratio.png")


def _ratio_curve() -> Figure:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.add_subplot()
    capacities = range(1, 101)
    random = [guarantees.random_discarding(c)[1] for c in capacities]
    axes.plot(capacities, random, color="k", label="sim-random")
    axes.plot(
        capacities,
        [max(r, 0.5) for r in random],
        "--",
        color=BLUE,
        linewidth=2.5,
        label="the hybrids",
    )
    by_stock = [guarantees.stock_thresholds(c) for c in capacities]
    axes.plot(capacities, by_stock, color=ORANGE, label="sim-optdis, without returns")
    axes.set(xlim=(1, 100), ylim=(0, 1), xlabel="Smallest capacity", ylabel="Competitive ratio")
    axes.set_title("Guaranteed share of the LP bound, at gamma=theory", size=10)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return figure
