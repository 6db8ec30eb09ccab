"""Version 2's tasks on other instances, to tune a policy on or to check a claim on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from baselines.bounds import kind_of_bound
from baselines.evaluation import entrant
from baselines.experiments.suite.versions import Suite
from baselines.experiments.sweeps import Cell, Outcome
from rental_env.problem import Instance
from rental_env.scenarios import make_scenario
from rental_env.support import derive_seed, split

_REFERENCE = "lookahead"


@dataclass(frozen=True)
class FreshSuite(Suite):
    """Nothing ships for these instances, so it has no results until it is `measured`."""

    seed: int = 0
    results: dict[str, Any] = field(default_factory=dict, compare=False)  # by task

    @property
    def instance_seed(self) -> int:
        return self.seed

    def models(self, task: str) -> tuple[Instance, ...]:
        return (_generated(self.tasks[task].instance.name, self.seed),)

    def episode_seed(self, fresh: int | None = None) -> int:
        return derive_seed("instances", super().episode_seed(fresh), self.seed)

    @property
    def planners(self) -> dict[str, Any]:
        return {"baselines": ["greedy", _REFERENCE], "tasks": self.results}

    @property
    def learners(self) -> dict[str, Any]:
        return {}

    @property
    def references(self) -> dict[str, Any]:
        return {task: known["ends"] for task, known in self.results.items()}

    def measured(self, run: Callable[[list[Cell]], list[Outcome]]) -> "FreshSuite":
        """With `greedy`, the reference and the LP bound on all the episodes of each task."""
        cells = [self._cell(task, name) for task in self.tasks for name in self.baselines]
        outcomes = run(cells)
        for outcome in outcomes:
            if outcome.row["status"] != "ok" or outcome.row["message"]:
                row = outcome.row
                raise ValueError(f"{row['policy']} on {row['instance']}: {row['message']}")
        by_task = zip(self.tasks, outcomes[::2], outcomes[1::2], strict=True)
        return replace(self, results={task: self._results(task, *own) for task, *own in by_task})

    def _cell(self, task: str, policy: str) -> Cell:
        (instance,) = self.models(task)
        episodes = self.tasks[task].episodes
        cell = Cell(task, instance, policy, 0, episodes, entrant(policy), b"", self.episode_seed())
        if policy == "greedy":  # as a sweep's cell, it also finds the bound of the same episodes
            return replace(cell, seed=self.episode_seed(), episode_seed=None)
        return cell

    def _results(self, task: str, greedy: Outcome, reference: Outcome) -> dict[str, Any]:
        zero = greedy.row["mean"]
        one = reference.row["mean"]
        if one <= zero:
            raise ValueError(
                f"with the instance seed {self.seed}, {_REFERENCE} earns no more than greedy on"
                f" {task}, so that task has no scale; take another seed, or leave the task out"
            )
        (instance,) = self.models(task)
        return {
            "fingerprint": instance.fingerprint,
            "bound": greedy.row["bound"],
            "bound_kind": kind_of_bound(instance),
            "revenues": {"greedy": greedy.revenues, _REFERENCE: reference.revenues},
            "details": {"greedy": greedy.row["details"], _REFERENCE: reference.row["details"]},
            "skipped": {},
            "operations": {_REFERENCE: reference.operations},
            "ends": {"greedy": zero, "reference": one, "reference_policy": _REFERENCE},
        }


@cache
def _generated(name: str, seed: int) -> Instance:
    """A generated instance is named by its scenario and options."""
    scenario, options = split(name)
    return make_scenario(scenario, **options | {"instance_seed": seed})
