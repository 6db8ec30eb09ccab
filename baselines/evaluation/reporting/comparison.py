"""What a comparison says, as the blocks of a report."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from baselines.evaluation.advice import todays_way
from baselines.evaluation.comparison import Comparison
from baselines.evaluation.reporting.decision import rule_table
from baselines.evaluation.reporting.operations import (
    largest,
    offer_pictures,
    overall,
    resource_rows,
    stock_picture,
    type_rows,
)
from baselines.evaluation.reporting.page import Picture, Section
from baselines.evaluation.reporting.plots import interval_plot
from baselines.evaluation.reporting.tables import Grid, describe_gap, number
from baselines.policies import shown_in
from rental_env.support import money_style

_MOST_ROWS = 12  # of resources or types, in a terminal


def title(comparison: Comparison) -> str:
    forecast = comparison.forecast
    return comparison.instance.name + (
        f", with policies built on the forecast {forecast.name}" if forecast else ""
    )


def ranking(comparison: Comparison, few: Collection[str] = ()) -> list[Any]:
    """With `few`, only those policies and the columns that an owner needs."""
    report = comparison.to_dict()
    money = partial(number, style=money_style(report["bound"]))
    bounds = f"LP bound {money(report['bound'])} ({describe_gap(report['gap'])})"
    shares = {"share of LP": "ratio"}
    if comparison.instance.replay:
        bounds += ", in hindsight of the rows of the episodes played"
    if comparison.instance.forecast_error:
        bounds += ", the mean over the true instances of the episodes played"
    if not comparison.instance.is_its_own_truth:
        shares["its interval"] = "ratio_margin"
    if report["lagrangian"] is not None:
        bounds += f", Lagrangian bound {money(report['lagrangian'])}"
        shares["of Lagrangian"] = "lagrangian_ratio"
    rows = sorted(report["policies"], key=lambda row: -row["mean"])
    styles = {"occupancy": ".1%", "nightly_rate": money_style(comparison.instance.fees.max())}
    styles["move_cost"] = money_style(report["bound"])
    measures = list(comparison.operations(report["best"]).figures)
    cells = [
        [
            comparison.label(row["name"]),
            money(row["mean"]),
            f"± {money(row['margin'])}",
            *(_share(row, key) for key in shares.values()),
            "best"
            if row["name"] == report["best"]
            else f"{money(row['difference'])} ± {money(row['difference_margin'])}",
            *(number(row[key], styles.get(key, ",.1f")) for key in measures),
        ]
        for row in rows
    ]
    notes = []
    for row in rows:
        if brief := [f"{key}={value}" for key, value in row["details"].items() if key != "keep"]:
            notes.append(f"{row['name']}: {', '.join(brief)}")
    for reason in dict.fromkeys(comparison.skipped.values()):
        names = ", ".join(name for name, why in comparison.skipped.items() if why == reason)
        notes.append(f"Skipped {names}: {reason}")
    headers = "policy", "mean revenue", "95% interval", *shares, "paired with best"
    more = ("bookings lost" if key == "lost" else key.replace("_", " ") for key in measures)
    if few:
        kept = [cell for cell, row in zip(cells, rows, strict=True) if row["name"] in few]
        paired = len(headers) - 1
        return [
            Grid(["policy", "mean revenue", "less the best's"], [[*x[:2], x[paired]] for x in kept])
        ]
    return [
        f"{bounds}; {report['episodes']:,} episodes, seed {report['seed']}",
        Grid([*headers, *more], cells),
        *notes,
    ]


def best_operations(comparison: Comparison, brief: bool = False) -> list[Any]:
    """With `brief`, only the busiest resources and the commonest types."""
    instance = comparison.instance
    operations = comparison.operations(comparison.best)
    money = partial(number, style=money_style(comparison.bound.value))
    resources = resource_rows(instance, operations)
    types = type_rows(instance, operations)
    headers = [*resources.headers, "one more unit, by the LP"]
    rows = []
    for cells, row in zip(resources.rows, comparison.resources(), strict=True):
        rows.append([*cells, money(row["worth"])])
        if comparison.extra_units:
            simulated = f"{money(row['simulated_worth'])} ± {money(row['simulated_margin'])}"
            rows[-1].append("" if row["simulated_worth"] is None else simulated)
    note = (
        "The LP prices a unit at the margin, and allows for no chance. --check-units simulates it."
    )
    if instance.replay:
        note = "The LP prices a unit at the margin, with hindsight of the rows."
    if comparison.extra_units:
        headers.append("simulated")
        under = comparison.units_under
        forecast = comparison.forecast
        how = (
            "follows the rule of keep, adjusted in a small shop,"
            if under == "keep"
            else f"builds {under} anew"
        )
        note = f"The simulation {how} with one more unit" + (
            f", on {forecast.name}." if forecast else "."
        )
    grids = [Grid(headers, rows), types]
    keys = np.nan_to_num(operations.utilisation), operations.customers
    if brief and max(map(len, keys)) > _MOST_ROWS:
        kept = (largest(key, _MOST_ROWS) for key in keys)
        grids = [
            grid._replace(rows=[grid.rows[k] for k in rows])
            for grid, rows in zip(grids, kept, strict=True)
        ]
        note += f" These are the {_MOST_ROWS} busiest at most, and --json has all."
    return [f"Under {comparison.label(comparison.best)}:", grids[0], note, grids[1]]


def advice(comparison: Comparison, most_rows: int | None = None) -> list[Any]:
    """The sentences, after the rule's table if they refer to one."""
    sentences = comparison.sentences()
    if not (comparison.advice and comparison.advice.gains):
        return sentences
    return [*rule_table(comparison.advice.words, most_rows), *sentences]


def comparison_page(comparison: Comparison) -> list[Section]:
    instance = comparison.instance
    best = comparison.best
    rows = sorted(comparison.rows(), key=lambda row: -row["mean"])
    intervals = {
        comparison.label(row["name"]): row["difference"]
        + (row["difference_margin"] or 0) * np.array([0, -1, 1])
        for row in rows
    }
    differences = Picture(
        "Each policy plays the same customers, so a paired difference is surer than either mean."
        " Bars are 95% intervals.",
        partial(
            interval_plot,
            intervals,
            f"Revenue of an episode, less that of {comparison.label(best)}",
        ),
    )
    measures = [
        [comparison.label(row["name"]), *overall(instance, comparison.operations(row["name"]))]
        for row in rows
    ]
    roles = {best: "the best that was tried", "keep": "the simple rule"}
    roles[todays_way(instance)] = "today's way"
    few = roles.keys() | (comparison.results.keys() - set(shown_in("compare")))
    meanings = [
        f"{comparison.label(x)} is {role}" for x, role in roles.items() if x in comparison.results
    ]
    everything = Grid(["policy", "utilisation", "time sold out", "served"], measures)
    told = sorted(advice(comparison), key=lambda block: isinstance(block, Grid))
    operations = comparison.operations(best)
    label = comparison.label(best)
    withheld = offer_pictures(instance, comparison.offers, label) if comparison.offers else []
    sections = [
        Section("What to do", told),
        Section(
            "Ranking",
            [
                *ranking(comparison, few),
                f"A policy is a way to decide what to offer. Here {', '.join(meanings)}.",
                Section("All policies, and the bound", ranking(comparison), folded=True),
                Section("Paired differences", [differences], folded=True),
            ],
        ),
        Section("What the best policy withholds", withheld),
        Section(
            "Operations",
            [
                stock_picture(instance, operations, label),
                Section("Each resource and type", best_operations(comparison), folded=True),
                Section("Under each policy", [everything], folded=True),
            ],
        ),
    ]
    return [section for section in sections if section.blocks]


def _share(row: dict[str, Any], key: str) -> str:
    figure = number(row[key], ".4f")
    return f"± {figure}" if key == "ratio_margin" else figure
