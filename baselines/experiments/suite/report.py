"""A leaderboard as a web page, and as figures and a table for a paper."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.evaluation import (
    Band,
    Picture,
    Section,
    as_latex,
    budget_plot,
    curves_plot,
    interval_plot,
    offer_pictures,
    profile_plot,
    resource_rows,
    stock_picture,
    type_rows,
)
from baselines.experiments.suite import tables
from baselines.experiments.suite.leaderboard import Leaderboard
from baselines.experiments.suite.scores import FLOOR, interval
from baselines.policies import Operations, shown_in
from rental_env.support import PathLike, save_figure, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = 241  # at which a profile is drawn


def page(board: Leaderboard) -> list[Section]:
    found = pictures(board)

    def named(start: str) -> list[Picture]:
        return [picture for name, picture in found.items() if name.startswith(start)]

    sections = [
        Section("Ranking", [*tables.summary(board), *named("ranking")]),
        Section("Paired differences", named("paired")),
        Section("Scores by task", [tables.by_task(board), *tables.tasks_in_words(board)]),
        Section("Performance profile", named("profile")),
        Section("Score against steps", [*_budgets(board), *named("steps")]),
        Section("Learning curves", named("curves")),
        Section("Operations by task", [_operations(board, task) for task in board.suite.tasks]),
    ]
    return [section for section in sections if section.blocks]


def _budgets(board: Leaderboard) -> list[Any]:
    if not board.by_budget:
        return []
    return ["The shipped learners' scores, with 95% intervals.", tables.by_budget(board)]


def save_figures(board: Leaderboard, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, picture in pictures(board).items():
        for suffix in ".svg", ".pdf":
            save_figure(_credited(picture.draw(), board.suite.credit), folder / f"{name}{suffix}")


def _credited(figure: "Figure", credit: str) -> "Figure":
    """A saved figure travels without its page."""
    if credit:
        figure.supxlabel(credit, size="x-small", wrap=True)
    return figure


def save_latex(board: Leaderboard, path: PathLike) -> None:
    comments = [*tables.method(board), r"It needs \usepackage{booktabs}."]
    write_text(path, "".join(f"% {line}\n" for line in comments) + as_latex(tables.ranking(board)))


def pictures(board: Leaderboard) -> dict[str, Picture]:
    """By the names of their files."""
    rows = {_in_a_picture(board, row): row for row in board.rows}
    labels = {row["name"]: label for label, row in rows.items()}
    own = [label for label, row in rows.items() if row["entered"]]
    scores = {label: [row["score"], row["low"], row["high"]] for label, row in rows.items()}
    found = {
        "ranking": Picture("Bars are 95% intervals.", partial(interval_plot, scores, "Score", own))
    }
    for k, label in enumerate(own or [labels[board.best]], 1):
        leads = {labels[other]: lead for other, lead in rows[label]["paired"].items()}
        found[f"paired-{k}"] = Picture(
            f"How far {label} is ahead of each row. Bars are 95% intervals from shared resamples.",
            partial(interval_plot, leads, f"Lead of {label}", own),
        )
    usual = board.best, *shown_in("profile")
    shown = [x for x, row in rows.items() if row["name"] in usual or x in own or "curves" in row]
    found["profile"] = Picture(
        "A curve that lies above another is better at every level. Bands are 95% intervals.",
        lambda: profile_plot(_profiles(board, {x: rows[x]["name"] for x in shown}), own),
    )
    if learners := {label: row["curves"] for label, row in rows.items() if "curves" in row}:
        curves = {
            task: {label: _across(runs[task]) for label, runs in learners.items()}
            for task in board.suite.tasks
        }
        where = " They are of the past windows." if board.suite.is_replayed else ""
        found["curves"] = Picture(
            f"The scores of training episodes, in which a learner still explores.{where} Lines are"
            " means over the seeds, and bands span them.",
            partial(curves_plot, curves, FLOOR, own),
        )
        found["steps"] = Picture(
            "Each point is a training run of its own, with that many steps a task. Bars are 95%"
            " intervals over the seeds and the episodes.",
            partial(budget_plot, _against_steps(board), own),
        )
    return found


def _in_a_picture(board: Leaderboard, row: dict[str, Any]) -> str:
    label = tables.label(board, row)
    return _as_a_learner(label, row["aids"]) if row["track"] == "learner" else label


def _as_a_learner(label: str, aids: list[str]) -> str:
    return f"{label} (learner with {', '.join(aids) or 'no aids'})"


def _against_steps(board: Leaderboard) -> dict[str, Band]:
    """The shipped learners at every budget, and each that was entered at its own."""
    points = {
        _as_a_learner(f"shipped {name}", own[-1]["aids"]): own
        for name, own in board.by_budget.items()
    }
    for row in board.rows:
        if row["entered"] and "budget" in row:
            points[_in_a_picture(board, row)] = [row]
    keys = "budget", "score", "low", "high"
    return {
        label: Band(*(np.array([point[key] for point in own]) for key in keys))
        for label, own in points.items()
    }


def _profiles(board: Leaderboard, names: dict[str, str]) -> dict[str, Band]:
    scores = np.concatenate([runs for x in names.values() for runs in board.scores[x].by_run])
    levels = np.linspace(min(scores.min(), 0) - 0.05, max(scores.max(), 1) + 0.05, _LEVELS)

    def band(name: str) -> Band:
        low, high = np.transpose([interval(board.resamples[name].share_above(x)) for x in levels])
        return Band(
            levels, np.array([board.scores[name].share_above(x) for x in levels]), low, high
        )

    return {label: band(name) for label, name in names.items()}


def _across(curves: list[list[list[float]]]) -> Band:
    """At each number of steps, over the runs that have a point there."""
    points = np.array([point for curve in curves for point in curve]).reshape(-1, 2)
    steps = np.unique(points[:, 0])
    scores = [points[points[:, 0] == x, 1] for x in steps]
    return Band(steps, *(np.array([f(x) for x in scores]) for f in (np.mean, np.min, np.max)))


def _operations(board: Leaderboard, task: str) -> Section:
    """For the task's best baseline, and for each policy that was entered."""
    instance = board.suite.models(task)[0]
    blocks = list[Any]()
    for row in board.rows:
        if known := board.entries[row["name"]].runs[task][0].operations:
            operations = Operations.from_json(known)
            label = tables.label(board, row)
            blocks += [f"Under {label}:", resource_rows(instance, operations)]
            blocks += [type_rows(instance, operations), stock_picture(instance, operations, label)]
            blocks += offer_pictures(instance, operations, label)
    return Section(f"{task}: {instance.name}", blocks, folded=True)
