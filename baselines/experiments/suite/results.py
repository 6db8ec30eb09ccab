"""What each policy earned on each task, whether it was played now or ships with the package."""

from typing import Any, NamedTuple

import numpy as np

from baselines.experiments.suite.budget import AIDS, STEPS
from baselines.experiments.suite.versions import Suite
from baselines.experiments.sweeps import Outcome
from rental_env.support import Floats


class Played(NamedTuple):
    """One run on one task. Without `revenues`, `reason` says why it counts as the floor."""

    revenues: Floats | None
    reason: str = ""
    failed: bool = False
    details: dict[str, Any] | None = None
    operations: dict[str, Any] | None = None
    model: int | None = None  # tells trained models apart. One that is played twice is one seed.

    @staticmethod
    def of(outcome: Outcome | None, model: int | None = None) -> "Played":
        if outcome is None:
            return Played(None, "no model was given for it")
        row = outcome.row
        if row["status"] != "ok":
            return Played(None, row["message"], row["status"] == "failed")
        return Played(
            np.array(outcome.revenues), "", False, row["details"], outcome.operations, model
        )


class Entry(NamedTuple):
    """One row of the leaderboard."""

    runs: dict[str, list[Played]]  # by task
    learner: bool = False
    entered: bool = False  # by the user, and so played now
    baseline: bool = False  # one of ours that needs no training, and so no further seeds
    budget: int = STEPS  # of a learner

    def each(self) -> list[tuple[str, Played]]:
        return [(task, run) for task, runs in self.runs.items() for run in runs]

    def revenues(self) -> dict[str, list[Floats | None]]:
        return {task: [run.revenues for run in runs] for task, runs in self.runs.items()}

    @property
    def track(self) -> str:
        if any("yardstick" in (run.details or {}) for _, run in self.each()):
            return "yardstick"
        return "learner" if self.learner else "planner"

    @property
    def seeds(self) -> int:
        """On the task that has the fewest, among those that it played."""
        counts = (
            len({x.model or k for k, x in enumerate(runs) if x.revenues is not None})
            for runs in self.runs.values()
        )
        return min(filter(None, counts), default=0)

    @property
    def aids(self) -> list[str]:
        """Those that a learner used in any of its runs."""
        used = {aid for _, run in self.each() for aid in (run.details or {}).get("aids", ())}
        return [aid for aid in AIDS if aid in used]

    @property
    def cpu_seconds(self) -> float:
        """Of a learner's training, for one seed of all the tasks that it finished."""
        total = 0.0
        for runs in self.runs.values():
            if times := [run.details["cpu_seconds"] for run in runs if run.details]:
                total += sum(times) / len(times)
        return round(total, 1)


def shipped_planner(suite: Suite, name: str, episodes: dict[str, int]) -> Entry:
    def played(known: dict[str, Any], count: int) -> Played:
        if name in known["skipped"]:
            return Played(None, known["skipped"][name])
        revenues = known["revenues"][name][:count]
        operations = known["operations"].get(name)
        return Played(np.array(revenues), details=known["details"][name], operations=operations)

    tasks = suite.planners["tasks"]
    return Entry({task: [played(tasks[task], n)] for task, n in episodes.items()}, baseline=True)


def shipped_learner(suite: Suite, name: str, episodes: dict[str, int], budget: int) -> Entry:
    known = suite.learners[name]["runs"][str(budget)]
    runs = {
        task: [Played(np.array(x["revenues"][:count]), details=x["details"]) for x in known[task]]
        for task, count in episodes.items()
    }
    return Entry(runs, learner=True, budget=budget)
