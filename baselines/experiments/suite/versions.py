"""Each version of the suite, with the results that ship. scripts/update_suite makes those."""

import functools
import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from baselines.experiments.suite.scores import Scale
from baselines.experiments.sweeps import Cell, Outcome
from rental_env.problem import Instance
from rental_env.scenarios import TASKS_OF_VERSION, Task
from rental_env.support import Floats, derive_seed, unknown, write_bytes

DATA = Path(__file__).with_name("data")
_SOLVED = 0.99  # of a task's bound


@dataclass(frozen=True)
class Suite:
    """A version's tasks, or only those that are `chosen`."""

    version: int
    chosen: tuple[str, ...] = ()

    credit = ""  # for its data, wherever it is shown
    is_replayed = False  # whether its tasks are real bookings, bounded in hindsight

    def __post_init__(self) -> None:
        for task in self.chosen:
            if task not in self.all_tasks:
                raise ValueError(unknown(f"task of {self.name}", task, self.all_tasks))

    @property
    def tag(self) -> str:
        return f"v{self.version}"

    @property
    def name(self) -> str:
        return f"rental-suite-{self.tag}"

    @property
    def all_tasks(self) -> dict[str, Task]:
        return TASKS_OF_VERSION[self.version]

    @property
    def tasks(self) -> dict[str, Task]:
        names = self.chosen or self.all_tasks
        return {name: task for name, task in self.all_tasks.items() if name in names}

    @property
    def instance_seed(self) -> int | None:
        """None for the instances that ship."""
        return None

    @property
    def window_count(self) -> int:
        """A task's episodes take turns on so many instances of one shape, its windows."""
        return 1

    def models(self, task: str) -> tuple[Instance, ...]:
        """For each window, what a planner is told."""
        return (self.tasks[task].instance,)

    def windows(self, task: str) -> tuple[Instance, ...]:
        """The instances that are scored."""
        return self.models(task)

    def past(self, task: str) -> tuple[Instance, ...]:
        """The instances on which a learner trains."""
        return self.models(task)

    def fingerprint(self, task: str) -> str:
        return " ".join(model.fingerprint for model in self.models(task))

    @property
    def has_references(self) -> bool:
        """Whether 1 is the best planner and the mean leads. In version 1, 1 is the bound."""
        return self.version > 1

    def episode_seed(self, fresh: int | None = None) -> int:
        """Far from any that a user or a training run takes."""
        return derive_seed("suite", self.name, *([] if fresh is None else [fresh]))

    def file(self, part: str) -> Path:
        """Of the "planners", the "learners" or the "references"."""
        return DATA / f"{part}-{self.tag}.json{'' if part == 'references' else '.gz'}"

    @property
    def planners(self) -> dict[str, Any]:
        """`canaries` has results on small instances, and `tasks` has these for each task.

        Its `fingerprint`, its `bound` with the `bound_kind`, and any `bounds` by episode. If
        learners train on other instances, what `greedy` earns there is `greedy_in_training`. By
        policy: `revenues`, `details`, `skipped` reasons, and the `operations` of the best.
        """
        return read_data(self.file("planners"))

    @property
    def baselines(self) -> list[str]:
        return list(self.planners["baselines"])

    @property
    def learners(self) -> dict[str, Any]:
        """By learner: the digest of its `code`, and its `runs` by budget and task."""
        file = self.file("learners")
        return read_data(file) if file.exists() else {}

    @property
    def references(self) -> dict[str, Any]:
        """By task: the revenues of `greedy` and of the `reference`, with the `reference_policy`."""
        return read_data(self.file("references"))

    def ends(self, task: str) -> dict[str, Any]:
        """The revenues that score 0 and 1, and the most that any policy can expect."""
        known = self.planners["tasks"][task]
        bound = {key: known[key] for key in ("bound", "bound_kind")}
        if not self.has_references:
            return {"greedy": float(np.mean(known["revenues"]["greedy"]))} | bound
        ends = self.references[task] | bound
        ceiling = (known["bound"] - ends["greedy"]) / (ends["reference"] - ends["greedy"])
        return ends | {"ceiling": ceiling, "solved": ends["reference"] >= _SOLVED * known["bound"]}

    def scale(self, task: str, episodes: int) -> Scale:
        """The room is that of all the episodes, however many are played."""
        ends = self.ends(task)
        greedy = self.planners["tasks"][task]["revenues"]["greedy"]
        room = ends.get("reference", ends["bound"]) - ends["greedy"]
        return Scale(np.array(greedy[:episodes]), room, self.window_count)

    def training_score(self, task: str, revenue: float) -> float:
        """On other instances, the room is taken to be in proportion to what `greedy` earns."""
        ends = self.ends(task)
        zero = self.planners["tasks"][task].get("greedy_in_training", ends["greedy"])
        return (revenue / zero - 1) / (ends["reference"] / ends["greedy"] - 1)

    def bounds(self, task: str, episodes: int) -> Floats:
        """One for each episode, or one for them all."""
        known = self.planners["tasks"][task]
        return np.array(known.get("bounds", [known["bound"]])[:episodes])

    def measured(self, run: Callable[[list[Cell]], list[Outcome]]) -> "Suite":
        """The suite with its results, which here ship. `run` is for one that must play them.

        A score means nothing on other instances than those that the baselines played.
        """
        for name in self.tasks:
            if self.fingerprint(name) != self.planners["tasks"][name]["fingerprint"]:
                raise ValueError(
                    f"the task {name!r} is not the instance that {self.name} fixes, so it cannot"
                    " be scored; install rental-env again"
                )
        return self


@functools.cache
def read_data(file: Path) -> dict[str, Any]:
    data = file.read_bytes()
    return dict(json.loads(gzip.decompress(data) if file.suffix == ".gz" else data))


def write_data(file: Path, data: dict[str, Any]) -> None:
    write_bytes(file, gzip.compress(json.dumps(data, separators=(",", ":")).encode(), mtime=0))
