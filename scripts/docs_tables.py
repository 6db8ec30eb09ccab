"""Rewrites the documents' generated tables. Run it with python -m scripts.docs_tables.

Such a table lies between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import contextlib
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal, get_args

import baselines
from baselines.bounds import Kind
from baselines.evaluation import Grid
from baselines.experiments.suite import STEPS, Contest, Suite, suite_of, tables
from baselines.experiments.suite.leaderboard import Leaderboard
from baselines.policies import POLICIES
from rental_env import Instance, load_instance
from rental_env.problem import KINDS_OF_INSTANCE
from rental_env.support import write_text
from scripts.docs_examples import DOCUMENTS

_IN_THE_README = {
    "evolve": "evolves a rule for the price of a night",
    "lookahead": "plans ahead, and tunes itself by simulation",
    "estimate": "estimates the problem, and then plays `lookahead`",
    "values": "learns a value for each resource",
    "cost-net": "a small pretrained network of opportunity costs",
    "decomposition": "one dynamic program for each resource",
    "ppo": "Stable-Baselines3's PPO",
    "static": "the best fixed offer for each type of customer",
    "pqn": "Q-learning in plain PyTorch",
}


@functools.cache
def _board(version: int | Literal["real"], steps: int = STEPS) -> Leaderboard:
    return Contest(suite_of(version), steps=steps).leaderboard([], [], lambda *_: None)


def _learners_by_task(steps: int) -> Grid:
    grid = tables.by_task(_board(2, steps))
    rows = [
        [name.split()[0], aids, *scores]
        for name, track, aids, _, *scores in grid.rows
        if track == "learner"
    ]
    return Grid(["learner", "aids", *Suite(2).tasks], rows, 2)


def _readme() -> Grid:
    """Both leaderboards side by side, in the order of `_IN_THE_README`."""
    boards = [{row["name"]: row for row in _board(version).rows} for version in (2, "real")]
    rows = []
    for name, what in _IN_THE_README.items():
        entries = [board.get(name) for board in boards]
        known = next(entry for entry in entries if entry)
        aids = (", ".join(known["aids"]) or "none") if known["track"] == "learner" else "-"
        scores = [
            f"{x['score']:.2f} ({x['low']:.2f} to {x['high']:.2f})" if x else "-" for x in entries
        ]
        rows.append([name, what, known["track"], aids, *scores])
    return Grid(["policy", "what it is", "track", "aids", "`v2`", "`real`"], rows, 4)


def _tasks(version: int) -> Grid:
    def generator(name: str) -> str:
        return f"`{re.sub(',?instance_seed=[12]000', '', name)}`"

    rows = [
        [
            name,
            task.kind,
            generator(task.instance.name),
            f"{task.instance.horizon:,}",
            f"{task.episodes:,}",
        ]
        for name, task in Suite(version).tasks.items()
    ]
    return Grid(["task", "kind", "made from", "periods", "episodes"], rows, 3)


def _tiny(kind: str) -> Instance:
    """So small that a bound can refuse it only for its kind."""
    guest = {"name": "guest", "fees": [1, 1], "choice": {"model": "mnl", "weights": [1, 1]}}
    renter = guest | {"arrival": 0.5, "duration": {"kind": "fixed", "periods": 1}}
    dated = guest | {"requests": 0.5, "lead": [1], "nights": [1]}
    types = renter, renter | {"lead": [0.5, 0.5]}, dated, renter | {"returns_to": "a"}
    own = types[KINDS_OF_INSTANCE.index(kind)]
    clock = {"calendar": {"days": 2, "periods_per_day": 1}} if own is dated else {"horizon": 2}
    products = [{"name": name, "capacity": 1} for name in "ab"]
    return load_instance(clock | {"products": products, "types": [own]})


def _kinds() -> Grid:
    def covers(bound: Kind, kind: str) -> str:
        with contextlib.suppress(baselines.NotApplicable):
            baselines.bound(_tiny(kind), bound, samples=2)
            return "yes"
        return ""

    rows = [
        [name, "policy", *("yes" * (kind in policy.plays) for kind in KINDS_OF_INSTANCE)]
        for name, policy in POLICIES.items()
    ]
    rows += [[x, "bound", *(covers(x, kind) for kind in KINDS_OF_INSTANCE)] for x in get_args(Kind)]
    return Grid(["name", "what", *KINDS_OF_INSTANCE], rows, 6)


TABLES: dict[str, Callable[[], Grid]] = {
    "leaderboard": _readme,
    "kinds": _kinds,
    "ranking": lambda: tables.ranking(_board(2)),
    "scores by task": lambda: tables.by_task(_board(2)),
    "budgets": lambda: tables.by_budget(_board(2)),
    "scores by task at 20,000 steps": lambda: _learners_by_task(20_000),
    "scores by task at 200,000 steps": lambda: _learners_by_task(200_000),
    "scales": lambda: tables.task_scales(_board(2)),
    "tasks": lambda: _tasks(2),
    "ranking of real": lambda: tables.ranking(_board("real")),
    "scores by task of real": lambda: tables.by_task(_board("real")),
    "scales of real": lambda: tables.task_scales(_board("real")),
    "budgets of real": lambda: tables.by_budget(_board("real")),
    "ranking of version 1": lambda: tables.ranking(_board(1)),
    "tasks of version 1": lambda: _tasks(1),
}


def _markdown(grid: Grid) -> str:
    headers = [x if x.startswith("`") else x[0].upper() + x[1:] for x in grid.headers]
    rule = ["---" if k < grid.text_columns else "---:" for k in range(len(headers))]
    rows = [[re.sub(r"^\S+", r"`\g<0>`", name), *cells] for name, *cells in grid.rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headers, rule, *rows))


def refreshed(text: str) -> str:
    return re.sub(
        r"(<!-- table: (.*?) -->).*?<!-- end -->",
        lambda found: f"{found[1]}\n\n{_markdown(TABLES[found[2]]())}\n\n<!-- end -->",
        text,
        flags=re.DOTALL,
    )


def documents() -> list[Path]:
    """Those that have such a table."""
    return [path for path in DOCUMENTS if "<!-- table: " in path.read_text("utf-8")]


if __name__ == "__main__":
    for document in documents():
        write_text(document, refreshed(document.read_text("utf-8")))
