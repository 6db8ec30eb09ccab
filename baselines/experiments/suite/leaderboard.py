"""Every policy's scores, as data and as the blocks of a report."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from baselines.common import far_above, warn_above_bound
from baselines.evaluation import (
    Grid,
    Picture,
    Section,
    interval_plot,
    marked,
    offer_pictures,
    profile_plot,
    resource_rows,
    stock_picture,
    type_rows,
)
from baselines.experiments.suite.scores import FLOOR, Scorer, interquartile_mean, interval
from baselines.experiments.suite.shipped import bounds, scale, shipped
from baselines.experiments.sweeps import Outcome
from baselines.policies import Operations, shown_in
from rental_env.scenarios import SUITE, TASKS
from rental_env.support import Floats

_KINDS = tuple(dict.fromkeys(task.kind for task in TASKS.values()))


class Played(NamedTuple):
    """One run on one task. Without `revenues`, `reason` says why it counts as the floor."""

    revenues: Floats | None
    reason: str = ""
    failed: bool = False
    details: dict[str, Any] | None = None
    operations: dict[str, Any] | None = None

    @staticmethod
    def of(outcome: Outcome | None) -> "Played":
        if outcome is None:
            return Played(None, "no model was given for it")
        row = outcome.row
        if row["status"] != "ok":
            return Played(None, row["message"], row["status"] == "failed")
        return Played(
            np.array(outcome.revenues), details=row["details"], operations=outcome.operations
        )

    @staticmethod
    def shipped(results: dict[str, Any], name: str, episodes: int) -> "Played":
        if name in results["skipped"]:
            return Played(None, results["skipped"][name])
        revenues, operations = (
            np.array(results["revenues"][name][:episodes]),
            results["operations"].get(name),
        )
        return Played(revenues, details=results["details"][name], operations=operations)


class Leaderboard:
    """`played` has the runs of each policy on each task. `entered` names the user's own."""

    def __init__(
        self,
        played: dict[str, dict[str, list[Played]]],
        entered: list[str],
        episodes: dict[str, int],
    ) -> None:
        self._played, self._entered, self._episodes = played, entered, episodes
        scorer = Scorer({task: scale(task, count) for task, count in episodes.items()})
        scores = {
            name: scorer.score({task: [run.revenues for run in runs] for task, runs in own.items()})
            for name, own in played.items()
        }
        self._scores = dict(sorted(scores.items(), key=lambda item: -item[1].headline))
        self._above = {name: self._tasks_above_bound(name) for name in played}
        for name, tasks in self._above.items():
            if tasks:
                warn_above_bound(f"On {', '.join(tasks)}, {name}")
        self._best = next(name for name in self._scores if self._label(name) == name)
        self.failures = [
            f"{name} on {task}: {run.reason}"
            for name, own in played.items()
            for task, runs in own.items()
            for run in runs
            if run.failed
        ]

    def _tasks_above_bound(self, name: str) -> list[str]:
        return [
            task
            for task, runs in self._played[name].items()
            if any(
                run.revenues is not None
                and far_above(run.revenues, bounds(task, len(run.revenues)))
                for run in runs
            )
        ]

    def _is_yardstick(self, name: str) -> bool:
        every = (run for runs in self._played[name].values() for run in runs)
        return any("yardstick" in (run.details or {}) for run in every)

    def _label(self, name: str) -> str:
        return marked(name, self._is_yardstick(name), bool(self._above[name]))

    def _row(self, name: str) -> dict[str, Any]:
        scores, best = self._scores[name], self._scores[self._best]
        tasks = dict(zip(TASKS, scores.by_task.tolist(), strict=True))
        headlines = interquartile_mean(scores.resampled)
        low, high = interval(headlines)
        return {
            "name": name,
            "score": scores.headline,
            "low": low,
            "high": high,
            "mean": float(scores.by_task.mean()),
            "mean_interval": interval(scores.resampled.mean(axis=1)),
            "yardstick": self._is_yardstick(name),
            "above_bound": bool(self._above[name]),
            "runs": max(map(len, scores.by_run)),
            "difference": scores.headline - best.headline,
            "difference_interval": interval(headlines - interquartile_mean(best.resampled)),
            "kinds": {
                kind: float(np.mean([tasks[t] for t in TASKS if TASKS[t].kind == kind]))
                for kind in _KINDS
            },
            "tasks": tasks,
            "run_scores": scores.table(),
            "details": {
                task: [x.details for x in runs] for task, runs in self._played[name].items()
            },
            "profile": {f"{x:.1f}": scores.share_above(x) for x in np.arange(-10, 11) / 10},
            "not_played": {
                task: run.reason
                for task, runs in self._played[name].items()
                for run in runs
                if run.revenues is None
            },
        }

    def to_dict(self) -> dict[str, Any]:
        known = shipped()["tasks"]
        tasks = [
            {"name": name, "kind": task.kind, "episodes": self._episodes[name]}
            | {"greedy": float(np.mean(known[name]["revenues"]["greedy"]))}
            | {key: known[name][key] for key in ("bound", "bound_kind")}
            for name, task in TASKS.items()
        ]
        rows = [self._row(name) for name in self._scores]
        return {
            "suite": SUITE,
            "floor": FLOOR,
            "best": self._best,
            "tasks": tasks,
            "policies": rows,
        }

    def ranking(self) -> list[Any]:
        rows = self.to_dict()["policies"]
        cells = [
            [
                self._label(row["name"]),
                f"{row['score']:.3f}",
                f"{row['low']:.3f} to {row['high']:.3f}",
                f"{row['mean']:.3f}",
                f"{len(TASKS) - len(row['not_played'])}",
                *(f"{x:.2f}" for x in row["kinds"].values()),
            ]
            for row in rows
        ]
        quick = " This is a quick run." * (
            self._episodes != {name: t.episodes for name, t in TASKS.items()}
        )
        notes = [
            f"{row['name']} on {task}: {why}"
            for row in rows
            if row["name"] in self._entered
            for task, why in row["not_played"].items()
        ]
        return [
            f"{SUITE}: {len(TASKS)} tasks, each scored from 0 at greedy to 1 at its tightest"
            f" proven bound.{quick}",
            "The score is the interquartile mean, which drops the two worst tasks and the two"
            " best. The mean counts them all.",
            f"A task that is not played counts as {FLOOR:g}, and none as less.",
            Grid(["policy", "score", "95% interval", "mean", "played", *_KINDS], cells),
            *notes,
        ]

    def page(self) -> list[Section]:
        rows = self.to_dict()["policies"]
        differences = {
            self._label(row["name"]): [row["difference"], *row["difference_interval"]]
            for row in rows
        }
        shown = {
            self._label(name): x.profile()
            for name, x in self._scores.items()
            if name in (*self._entered, *shown_in("profile"))
        }
        by_task = [
            [
                self._label(row["name"]),
                *(
                    "n/a" if task in row["not_played"] and x == FLOOR else f"{x:.2f}"
                    for task, x in row["tasks"].items()
                ),
            ]
            for row in rows
        ]
        return [
            Section("Ranking", self.ranking()),
            Section(
                "Paired differences",
                [
                    Picture(
                        "Bars are 95% intervals from the same resamples.",
                        partial(interval_plot, differences, f"Score, less that of {self._best}"),
                    )
                ],
            ),
            Section(
                "Performance profile",
                [
                    Picture(
                        "A curve that lies above another is better at every level.",
                        partial(profile_plot, shown, FLOOR),
                    )
                ],
            ),
            Section("Scores by task", [Grid(["policy", *TASKS], by_task)]),
            Section("Operations by task", list(map(self._task_section, TASKS))),
        ]

    def _task_section(self, task: str) -> Section:
        """For the task's best baseline, and for each policy that was entered."""
        instance, blocks = TASKS[task].instance, list[Any]()
        for name, own in self._played.items():
            if own[task][0].operations:
                operations = Operations.from_json(own[task][0].operations or {})
                blocks += [
                    f"Under {self._label(name)}:",
                    resource_rows(instance, operations),
                    type_rows(instance, operations),
                ]
                blocks += [stock_picture(instance, operations, self._label(name))]
                blocks += offer_pictures(instance, operations, self._label(name))
        return Section(f"{task}: {instance.name}", blocks, folded=True)
