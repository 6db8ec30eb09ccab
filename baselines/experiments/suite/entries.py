"""From what a user enters to a policy for each task and run."""

import glob
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from baselines.evaluation import file_named
from rental_env.support import locate, unknown


class Run(NamedTuple):
    policy: Any  # None if there is none for this task
    seed: int


def runs_by_task(entry: Any, seeds: int, tasks: Collection[str]) -> dict[str, list[Run]]:
    """A list holds runs, and a dict gives them by task. Text may hold {task} and {seed}."""
    if isinstance(entry, Mapping):
        for task in entry.keys() - set(tasks):
            raise ValueError(unknown("task", task, tasks))
        given = {
            task: _runs(entry[task], task, seeds, tasks) if task in entry else [] for task in tasks
        }
    else:
        given = {task: _runs(entry, task, seeds, tasks) for task in tasks}
    if not any(run.policy is not None for runs in given.values() for run in runs):
        raise ValueError(f"{entry}: no such file, for any of the tasks {', '.join(tasks)}")
    return {task: runs or [Run(None, 0)] for task, runs in given.items()}


def _runs(entry: Any, task: str, seeds: int, tasks: Collection[str]) -> list[Run]:
    if isinstance(entry, Sequence) and not isinstance(entry, str):
        return [
            Run(run.policy, k) for k, one in enumerate(entry) for run in _runs(one, task, 1, tasks)
        ]
    if not isinstance(entry, str | os.PathLike):
        return [Run(entry, seed) for seed in range(seeds)]
    text = os.fspath(entry)
    file = file_named(text)
    pattern = file if file and re.search("{task}|{seed}", file) else None
    numbers = _seeds_on_disk(pattern, tasks) if pattern and "{seed}" in pattern else range(seeds)

    def filled(text: str, seed: int) -> str:
        return text.replace("{task}", task).replace("{seed}", str(seed))

    return [
        Run(
            filled(text, seed)
            if not pattern or Path(locate(filled(pattern, seed))).is_file()
            else None,
            seed,
        )
        for seed in numbers
    ]


def _seeds_on_disk(pattern: str, tasks: Collection[str]) -> list[int]:
    """Those that any task has a file for."""
    seeds = set()
    for task in tasks:
        own = locate(pattern.replace("{task}", task))
        shape = re.escape(os.path.normpath(own)).replace(re.escape("{seed}"), r"(0|[1-9]\d*)")
        for path in glob.glob(glob.escape(own).replace("{seed}", "*")):  # noqa: PTH207
            if match := re.fullmatch(shape, os.path.normpath(path)):
                seeds.add(int(match[1]))
    return sorted(seeds)
