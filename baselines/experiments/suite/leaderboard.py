"""Every policy's scores, as the data that `--json` prints."""

from functools import cached_property
from statistics import mean
from typing import Any

import numpy as np

from baselines.common import far_above, warn_above_bound
from baselines.experiments.suite.budget import BUDGETS, STEPS
from baselines.experiments.suite.results import Entry, Played, shipped_learner
from baselines.experiments.suite.scores import FLOOR, Scorer, Scores, interval
from baselines.experiments.suite.versions import Suite
from rental_env.support import Floats

ENOUGH_SEEDS = 3
_LEVELS = np.arange(-10, 11) / 10  # of the profile


class Leaderboard:
    """With an `episode_seed`, greedy and the entered policies have played fresh episodes."""

    def __init__(
        self,
        suite: Suite,
        entries: dict[str, Entry],
        episodes: dict[str, int],
        episode_seed: int | None = None,
        steps: int = STEPS,
    ) -> None:
        self.suite = suite
        self.entries = entries
        self.steps = steps
        self._episodes = episodes
        self.episode_seed = episode_seed
        self._scales = {task: suite.scale(task, count) for task, count in episodes.items()}
        self.scores = dict[str, Scores]()
        self.resamples = dict[str, Scores]()
        self._scorers = {False: Scorer(self._scales)} | self._fresh_scorer()
        for name, entry in entries.items():
            scorer = self._scorers[self._is_fresh(name)]
            self.scores[name], self.resamples[name] = scorer.score(entry.revenues())
        self._headlines = {name: self._headline(x) for name, x in self.resamples.items()}
        self._ranked = sorted(entries, key=lambda name: -self._headline(self.scores[name]))
        self._above = {name: self._is_above_a_bound(name) for name in entries}
        self.best = next(
            x for x in self._ranked if entries[x].track != "yardstick" and not self._above[x]
        )
        self.failures = [
            f"{name} on {task}: {run.reason}"
            for name, entry in entries.items()
            for task, run in entry.each()
            if run.failed
        ]

    @property
    def is_quick(self) -> bool:
        return any(self._episodes[name] < task.episodes for name, task in self.suite.tasks.items())

    def _is_fresh(self, name: str) -> bool:
        return self.episode_seed is not None and (self.entries[name].entered or name == "greedy")

    def _fresh_scorer(self) -> dict[bool, Scorer]:
        """A lead is over greedy on the same episodes. The room stays as it is frozen."""
        if self.episode_seed is None:
            return {}
        scales = {}
        for task, (run, *_) in self.entries["greedy"].runs.items():
            if run.revenues is None:
                raise ValueError(
                    f"greedy could not play {task}, so nothing has a score: {run.reason}"
                )
            scales[task] = self._scales[task]._replace(greedy=run.revenues)
        return {True: Scorer(scales)}

    def _headline(self, scores: Scores) -> Floats:
        return scores.mean() if self.suite.has_references else scores.iqm_of_tasks()

    def _is_above_a_bound(self, name: str) -> bool:
        def bounds(task: str) -> Floats | float:
            if self._is_fresh(name):
                return float(self.suite.ends(task)["bound"])
            return self.suite.bounds(task, self._episodes[task])

        tasks = {
            task: None
            for task, run in self.entries[name].each()
            if run.revenues is not None and far_above(run.revenues, bounds(task))
        }
        if tasks:
            warn_above_bound(f"On {', '.join(tasks)}, {name}")
        return bool(tasks)

    def _difference(self, name: str, other: str) -> list[float]:
        """Of the headlines, and the two ends of its interval."""
        lead = self._headline(self.scores[name]) - self._headline(self.scores[other])
        return [float(lead), *interval(self._headlines[name] - self._headlines[other])]

    def _curve(self, task: str, run: Played) -> list[list[float]]:
        curve = (run.details or {}).get("curve", ())
        return [[steps, self.suite.training_score(task, revenue)] for steps, revenue in curve]

    def _shares_of_hindsight(self, name: str) -> dict[str, float | None]:
        """A lead over greedy is added to all of greedy's episodes, as in a score."""
        shares: dict[str, float | None] = {}
        for task, runs in self.entries[name].revenues().items():
            greedy = self._scorers[self._is_fresh(name)].scales[task].greedy
            leads = [np.mean(revenues - greedy) for revenues in runs if revenues is not None]
            ends = self.suite.ends(task)
            shares[task] = float(ends["greedy"] + np.mean(leads)) / ends["bound"] if leads else None
        return shares

    def _row(self, name: str) -> dict[str, Any]:
        entry = self.entries[name]
        scores = self.scores[name]
        resamples = self.resamples[name]
        tasks = dict(zip(entry.runs, scores.by_task.tolist(), strict=True))
        table = scores.table()
        low, high = interval(self._headlines[name])
        lead, *lead_interval = self._difference(name, self.best)
        row = {
            "name": name,
            "track": entry.track,
            "score": float(self._headline(scores)),
            "low": low,
            "high": high,
            "mean": float(scores.mean()),
            "mean_interval": interval(resamples.mean()),
            "seeds": entry.seeds,
            "few_seeds": entry.seeds < ENOUGH_SEEDS and not entry.baseline,
            "entered": entry.entered,
            "fresh_episodes": self._is_fresh(name),
            "yardstick": entry.track == "yardstick",
            "above_bound": self._above[name],
            "difference": lead,
            "difference_interval": lead_interval,
            "paired": {
                other: self._difference(name, other) for other in self._ranked if other != name
            },
            "tasks": tasks,
            "details": {
                task: [_brief(x, entry) for x in runs] for task, runs in entry.runs.items()
            },
            "profile": {f"{x:.1f}": float(scores.share_above(x)) for x in _LEVELS},
            "not_played": {task: x.reason for task, x in entry.each() if x.revenues is None},
        }
        if self.suite.is_replayed:
            shares = self._shares_of_hindsight(name)
            played = [share for share in shares.values() if share is not None]
            row["shares_of_hindsight"] = shares
            row["share_of_hindsight"] = mean(played) if len(played) == len(shares) else None
        if entry.learner:
            row |= {"budget": entry.budget, "aids": entry.aids, "cpu_seconds": entry.cpu_seconds}
            row["curves"] = {t: [self._curve(t, x) for x in runs] for t, runs in entry.runs.items()}
        if self.suite.has_references:
            iqm, resampled = (x.iqm_of_runs(len(table)) for x in (scores, resamples))
            return row | {"iqm": float(iqm), "iqm_interval": interval(resampled), "runs": table}
        kinds = {name: task.kind for name, task in self.suite.tasks.items()}
        by_kind = {
            kind: float(np.mean([x for task, x in tasks.items() if kinds[task] == kind]))
            for kind in kinds.values()
        }
        return row | {"runs": len(table), "run_scores": table, "kinds": by_kind}

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return [self._row(name) for name in self._ranked]

    @cached_property
    def by_budget(self) -> dict[str, list[dict[str, Any]]]:
        """Each shipped learner's score at every budget, with the ends of its interval."""
        return {
            name: [self._at_budget(name, budget) for budget in BUDGETS]
            for name in self.suite.learners
        }

    def _at_budget(self, name: str, budget: int) -> dict[str, Any]:
        entry = shipped_learner(self.suite, name, self._episodes, budget)
        scores, resamples = self._scorers[False].score(entry.revenues())
        low, high = interval(self._headline(resamples))
        score = float(self._headline(scores))
        return {"budget": budget, "score": score, "low": low, "high": high, "aids": entry.aids}

    @property
    def tasks(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "kind": task.kind, "episodes": self._episodes[name]}
            | self.suite.ends(name)
            for name, task in self.suite.tasks.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "suite": self.suite.name,
            "episode_seed": self.episode_seed,
            "instance_seed": self.suite.instance_seed,
            "all_tasks": self.suite.tasks == self.suite.all_tasks,
            "floor": FLOOR,
            "best": self.best,
            "tasks": self.tasks,
            "policies": self.rows,
            "by_budget": self.by_budget,
        } | ({"credit": self.suite.credit} if self.suite.credit else {})


def _brief(run: Played, entry: Entry) -> dict[str, Any] | None:
    """A learner's curve has a key of its own."""
    return run.details and {
        k: v for k, v in run.details.items() if not (entry.learner and k == "curve")
    }
