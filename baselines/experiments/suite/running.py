"""Plays what was entered on every task, beside the shipped baselines."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from baselines.common import Update
from baselines.evaluation import OwnCode, by_name, entrant, forgetting_imports, name_of
from baselines.experiments.suite.entries import Run, runs_by_task
from baselines.experiments.suite.leaderboard import Leaderboard, Played
from baselines.experiments.suite.shipped import BASELINES, EPISODE_SEED, check_tasks, shipped
from baselines.experiments.sweeps import Cell, Outcome, Store, read_policy, run_cell, run_cells
from rental_env.scenarios import TASKS
from rental_env.support import Flag, PathLike, Positive, checked

if TYPE_CHECKING:
    import pandas

_QUICK = 5  # times fewer episodes


@checked
def suite(
    policies: Any = (),
    quick: Flag = False,
    seeds: Positive = 1,
    *,
    workers: Positive | None = None,
    scheduler: str | None = None,
    cells: PathLike | None = None,
    resume: Flag = False,
) -> "pandas.DataFrame":
    """Score policies on the suite's tasks, beside the baselines.

    Args:
        policies: A list of anything that `compare` takes, or a dict of them by the names to show.
            Text may hold `{task}` and `{seed}`, or be "train:" with a sweep's options. In a dict,
            a value may be a list of training runs, or a dict by task.
        quick: Play a fifth of the episodes.
        seeds: How many runs of each policy, with the seeds from 0. `{seed}` in a file's name takes
            those on disk instead.
        workers: Local processes, for the policies that are named by text. By default, all runs
            take turns in this one.
        scheduler: The address of a Dask scheduler to use instead.
        cells: The folder that keeps finished runs. By default, one in the user's cache.
        resume: Reuse the finished runs of your own code too. By default they run again, since
            what they read may have changed.

    Returns:
        The leaderboard, best first: each policy's `name` and `score`, the `low` and `high` ends of
        its 95% interval, whether it is a `yardstick`, and a column for each task. Last come the
        plain `mean` of those, and whether it is further `above_bound` than luck explains.
        `attrs["report"]` has all that `rental-env suite --json` prints.

    Raises:
        ValueError: A policy or an argument is not valid, or a run failed.
    """
    import pandas  # slow to import

    board = run_suite(
        policies, quick, seeds, workers or 0, scheduler, cells, lambda *_: None, resume
    )
    if board.failures:
        raise ValueError(board.failures[0])
    report, shown = board.to_dict(), ("name", "score", "low", "high", "yardstick")
    table = pandas.DataFrame(
        [
            {key: row[key] for key in shown}
            | row["tasks"]
            | {key: row[key] for key in ("mean", "above_bound")}
            for row in report["policies"]
        ]
    )
    table.attrs["report"] = report
    return table


def task_cell(task: str, policy: Any, seed: int, episodes: int) -> Cell:
    found, source = (
        read_policy(policy, Path())
        if isinstance(policy, str)
        else (entrant(policy, reseed=True), b"")
    )
    cell = Cell(
        task, TASKS[task].instance, name_of(policy), seed, episodes, found, source, EPISODE_SEED
    )
    if isinstance(found, OwnCode):  # its weights may lie beside it, or in the current folder
        return replace(cell, place=os.pathsep.join(map(str, (*found.files, Path.cwd()))))
    return cell


def run_suite(
    policies: Any,
    quick: bool,
    seeds: int,
    workers: int | None,
    scheduler: str | None,
    folder: PathLike | None,
    update: Update,
    resume: bool,
) -> Leaderboard:
    episodes = {name: task.episodes // (_QUICK if quick else 1) for name, task in TASKS.items()}
    entries, unnamed = by_name(policies, BASELINES, always=True)
    entered = {
        name: runs_by_task(entry, seeds)
        for name, entry in entries.items()
        if name not in BASELINES or (seeds > 1 and name not in unnamed)  # else its results ship
    }
    runs: dict[tuple[str, str, int], Run] = {
        (name, task, k): run
        for name, by_task in entered.items()
        for task, own in by_task.items()
        for k, run in enumerate(own)
        if run.policy is not None
    }
    with forgetting_imports():
        cells = {at: task_cell(at[1], *run, episodes[at[1]]) for at, run in runs.items()}
        # An object cannot travel to a worker, and nothing shows whether it has changed.
        travelling = [
            at
            for at, cell in cells.items()
            if isinstance(runs[at].policy, str) and getattr(cell.entrant, "travels", True)
        ]
    check_tasks()
    store = Store(Path(folder or platformdirs.user_cache_path("rental-env") / "suite"), resume)
    outcomes: dict[tuple[str, str, int], Outcome] = {}
    if travelling:
        finished = run_cells(
            [cells[place] for place in travelling], store, workers, scheduler, update
        )
        outcomes |= zip(travelling, finished, strict=True)
    outcomes |= {
        place: run_cell(cell, store.folder)
        for place, cell in cells.items()
        if place not in outcomes
    }
    played = {
        name: {
            task: [Played.shipped(shipped()["tasks"][task], name, episodes[task])] for task in TASKS
        }
        for name in BASELINES
    }
    for name, by_task in entered.items():
        played[name] = {
            task: [Played.of(outcomes.get((name, task, k))) for k in range(len(own))]
            for task, own in by_task.items()
        }
    return Leaderboard(played, list(entered), episodes)
