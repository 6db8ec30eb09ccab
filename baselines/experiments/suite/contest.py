"""Plays what was entered on every task, beside the shipped results."""

import itertools
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from baselines.common import Update
from baselines.evaluation import (
    Entrant,
    Given,
    OwnCode,
    SavedModel,
    by_name,
    entrant,
    forgetting_imports,
)
from baselines.experiments.suite.budget import BUDGETS, STEPS
from baselines.experiments.suite.entries import Run, runs_by_task
from baselines.experiments.suite.leaderboard import Leaderboard
from baselines.experiments.suite.learners import read_learner
from baselines.experiments.suite.results import Entry, Played, shipped_learner, shipped_planner
from baselines.experiments.suite.versions import Suite
from baselines.experiments.sweeps import Cell, Outcome, Store, read_policy, run_cells, source_of
from rental_env.support import PathLike

_QUICK = 5  # times fewer episodes

Runs = dict[str, list[Run]]  # by task
Cells = dict[tuple[str, str], list[Cell | None]]  # by name and task. None is a run with no model.


@dataclass(frozen=True)
class Contest:
    """The rules of one run of a suite, and where its work is done. `suite` explains each field."""

    suite: Suite
    quick: bool = False
    seeds: int = 1
    episode_seed: int | None = None
    steps: int = STEPS
    workers: int | None = None
    scheduler: str | None = None
    folder: PathLike | None = None
    resume: bool = False

    @property
    def episodes(self) -> dict[str, int]:
        fewer = _QUICK if self.quick else 1
        return {name: task.episodes // fewer for name, task in self.suite.tasks.items()}

    def leaderboard(self, policies: Any, learners: Any, update: Update) -> Leaderboard:
        baselines = self.suite.baselines
        fresh = self.episode_seed is not None
        planners, _ = by_name(policies, baselines, always=True)
        asked = by_name(policies, baselines)[0] if fresh or self.seeds > 1 else {}
        entered = {x: y for x, y in planners.items() if x not in baselines or x in asked}
        learning = self._learners(learners, planners)
        runs = {name: self._runs(name, policy) for name, policy in entered.items()}
        if fresh:  # every lead is over it
            runs.setdefault("greedy", runs_by_task("greedy", 1, self.suite.tasks))
        cells = self._cells(runs, learning)  # first, since it checks what was entered
        suite = self.suite.measured(partial(self._run, update=update))
        entries = {x: shipped_planner(suite, x, self.episodes) for x in baselines}
        budget = self.steps if self.steps in BUDGETS else STEPS
        for name in suite.learners:
            entries[_free(name, planners)] = shipped_learner(suite, name, self.episodes, budget)
        for name, played in self._played(cells, update).items():
            own = name in entered or name in learning
            entries[name] = Entry(played, name in learning, own, name in baselines, self.steps)
        return Leaderboard(suite, entries, self.episodes, self.episode_seed, self.steps)

    def _learners(self, learners: Any, planners: dict[str, Any]) -> dict[str, Any]:
        """By name. A shipped one that is named takes the place of its shipped results."""
        shipped = list(self.suite.learners)
        fixed = self.suite.has_references
        named, unnamed = by_name(learners, shipped, always=True)
        chosen = {_free(x, planners): y for x, y in named.items() if x not in unnamed}
        if chosen and not fixed:
            raise ValueError("version 1 of the suite has no track for learners; use v2 (version=2)")
        return chosen

    def _runs(self, name: str, policy: Any) -> Runs:
        every = runs_by_task(policy, self.seeds, self.suite.all_tasks)
        runs = {task: every[task] for task in self.suite.tasks}
        if self.suite.has_references and len(counts := {len(x) for x in runs.values()} - {1}) > 1:
            raise ValueError(
                f"{name} has {min(counts)} runs on one task and {max(counts)} on another; give each"
                " task the same number, or one"
            )
        return runs

    def play(
        self, planners: dict[str, Runs], learners: dict[str, Any], update: Update
    ) -> dict[str, dict[str, list[Played]]]:
        """By name, task and run."""
        return self._played(self._cells(planners, learners), update)

    def _cells(self, planners: dict[str, Runs], learners: dict[str, Any]) -> Cells:
        runs = dict(planners)
        for name, learner in learners.items():
            own = [Run(learner, seed) for seed in range(self.seeds)]
            runs[name] = dict.fromkeys(self.suite.tasks, own)
        cells: Cells = {}
        with forgetting_imports():
            for name, task in itertools.product(runs, self.suite.tasks):
                learns = name in learners
                cells[name, task] = [
                    None if run.policy is None else self._cell(name, task, run, learns)
                    for run in runs[name][task]
                ]
        return cells

    def _played(self, cells: Cells, update: Update) -> dict[str, dict[str, list[Played]]]:
        outcomes = iter(self._run([x for own in cells.values() for x in own if x], update))
        played: dict[str, dict[str, list[Played]]] = {name: {} for name, _ in cells}
        for (name, task), own in cells.items():
            played[name][task] = [
                Played.of(next(outcomes), _model_of(cell)) if cell else Played.of(None)
                for cell in own
            ]
        return played

    def _run(self, cells: list[Cell], update: Update) -> list[Outcome]:
        folder = Path(self.folder or platformdirs.user_cache_path("rental-env") / "suite")
        return run_cells(cells, Store(folder, self.resume), self.workers, self.scheduler, update)

    def _cell(self, name: str, task: str, run: Run, learns: bool) -> Cell:
        found: Entrant | None
        if learns:
            found = read_learner(run.policy, self.steps)
        elif isinstance(run.policy, str):
            found = read_policy(run.policy, Path())
        else:
            found = entrant(run.policy, reseed=True)
        # One store keeps the runs of all folders, and a user's weights may lie in either of these.
        places = [*found.files, Path.cwd()] if isinstance(found, OwnCode | Given) else []
        place = os.pathsep.join(map(str, places))
        if learns:
            place += f", learning for {self.steps}"
        first, *others = self.suite.windows(task)
        return Cell(
            label=task,
            instance=first,
            other_windows=tuple(others),
            past=self.suite.past(task) if learns else (),
            policy=run.policy if isinstance(run.policy, str) else name,
            seed=run.seed,
            episodes=self.episodes[task],
            entrant=found,
            source=source_of(found),
            episode_seed=self.suite.episode_seed(self.episode_seed),
            place=place,
        )


def _model_of(cell: Cell) -> int | None:
    """A saved or live model was trained before it came, so the cell's seed is no new training."""
    if isinstance(cell.entrant, SavedModel):
        return hash(cell.source)
    thing = getattr(cell.entrant, "thing", None)
    return id(thing) if hasattr(thing, "predict") and not callable(thing) else None


def _free(learner: str, planners: dict[str, Any]) -> str:
    return f"{learner}, learning" if learner in planners else learner
