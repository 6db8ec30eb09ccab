"""Several policies on the same customers, beside the LP bound."""

import logging
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from baselines.bounds import (
    EpisodeBounds,
    episode_bounds,
    kind_of_bound,
    quick_lagrangian,
    usual_samples,
)
from baselines.common import (
    Estimate,
    Workers,
    far_above,
    part,
    require_memory,
    share,
    side_figure,
    warn_above_bound,
)
from baselines.evaluation.advice import (
    Advice,
    cautious_way,
    likeliest,
    planner,
    todays_way,
    worth_of_units,
)
from baselines.evaluation.jobs import Done, Job, Schedule
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.one_policy import marked, warn_of_a_bare_model
from baselines.policies import Baseline, Evaluation, Operations, PriceTable, episodes_within, play
from rental_env.problem import Instance
from rental_env.support import money_style

_DEFAULT_STEPS = 3_000_000  # episodes times periods
_PRODUCTS_A_STEP = 40  # beyond which a step counts as more than one
_FEWEST_EPISODES = 30
# A report notes what is withheld in so many episodes, or in so many steps if those are fewer.
_EPISODES_OF_OFFERS = 300
_STEPS_OF_OFFERS = 300_000
_CAUTIOUS = "the cautious way"
_NO_ADVICE = (
    "This is a replay of one log, so its intervals cover only which rows came and what they chose."
    " It lacks those who were turned away, and gives no advice."
)


@dataclass
class Comparison:
    instance: Instance
    bound: EpisodeBounds
    seed: int
    forecast: Instance | None = None
    lagrangian: float | None = None
    extra_units: dict[int, Estimate] = field(default_factory=dict)
    units_under: str = ""  # the policy that `extra_units` were simulated with
    advice: Advice | None = None
    by_prices: Evaluation | None = None  # of the table that --costs writes
    offers: Operations | None = None  # of the best policy, with what it withholds
    results: dict[str, Evaluation] = field(default_factory=dict)
    details: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def run(
        instance: Instance,
        lineup: Lineup,
        episodes: int | None,
        seed: int,
        lagrangian: bool = True,
        forecast: Instance | None = None,
        report: bool = False,
        check_units: bool = False,
    ) -> "Comparison":
        """A `report` records what the best policy withholds, and has advice even without `keep`."""
        warn_of_a_bare_model(instance)
        count = len(lineup.entrants)
        most = usual_samples(instance)
        width = max(len(instance.products) / _PRODUCTS_A_STEP, 1)
        affordable = int(_DEFAULT_STEPS / (instance.horizon * width))
        episodes = episodes or min(max(affordable, _FEWEST_EPISODES), most)
        require_memory(f"{episodes:,} episodes of each policy", 8 * episodes * (count + 4))
        rows = [
            Job(name, one, instance, forecast, episodes, seed, "stock")
            for name, one in lineup.entrants.items()
        ]
        names = ["keep", todays_way(instance)]
        if check_units:
            names.append(planner(instance))
        advised = report or check_units or any(job.is_of("keep") for job in rows)
        if instance.replay:  # it lacks those who were turned away, and so cannot judge advice
            if check_units:
                raise ValueError("one more unit cannot be judged on a replay; fit without --replay")
            advised = False
        needed = {name: _row_or_side(rows, name) for name in names if advised}
        if advised and (way := cautious_way(instance)):
            other = _row_or_side(rows, way[1].name)
            needed[_CAUTIOUS] = (
                replace(other, name=way[0], entrant=way[1]) if way[1].options else other
            )
        step = 1 / (count + 3)  # of the progress: each row, the two bounds and the advice
        with Workers(1, logging.disable) as helper:  # this process gives the same warnings
            schedule = Schedule(rows, lineup.optional, helper)
            with part(step, "solving the LP"):
                bounds = episode_bounds(instance, episodes, seed)
            comparison = Comparison(instance, bounds, seed, forecast)
            schedule.lp_is_solved([job for job in needed.values() if job not in rows])
            if lagrangian and instance.is_its_own_truth:
                with part(step, "looking for a tighter bound"):
                    comparison._tighten()
            with part(count * step if advised else 1):
                done = schedule.run()
        for job in rows:
            if job in done:
                comparison.results[job.name], comparison.details[job.name] = done[job]
                if comparison.is_above_bound(job.name):
                    warn_above_bound(job.name)
            else:
                comparison.skipped[job.name] = schedule.refusals[job]
        if found := {name: done[job] for name, job in needed.items() if job in done}:
            with part(1):
                comparison._advise(rows[0], found, check_units)
        if report:
            best = next(job for job in rows if job.name == comparison.best)
            affordable = max(episodes_within(instance, _STEPS_OF_OFFERS), 1)
            watched = min(episodes, _EPISODES_OF_OFFERS, affordable)
            again = replace(best, episodes=watched, measure="offers")
            with side_figure("What the best policy withholds"):
                comparison.offers = again.play(schedule.policy(best)).result.operations
        return comparison

    def _advise(self, like: Job, found: dict[str, Done], check_units: bool) -> None:
        """One more unit is simulated under the advice, or under a planner if that earns more."""
        instance = self.instance
        today = todays_way(self.instance)
        cautious = found.pop(_CAUTIOUS, None)
        if "keep" in found and today in found:
            self.advice = Advice(instance, found["keep"], found[today], cautious)
            del found[today if self.advice.gains else "keep"]
        if not found:
            return
        name = self.units_under = max(found, key=lambda name: found[name].result.mean)
        job = replace(like, entrant=Baseline(name, found[name].details if name == "keep" else {}))
        resources: Any = np.arange(len(instance.capacity))
        if not check_units:
            resources = likeliest(job, self.bound.unit_worth, self.operations(self.best).sold_out)
        self.extra_units = worth_of_units(job, found[name], resources)

    def try_prices(self, table: PriceTable) -> None:
        episodes = len(self.results[self.best].revenues)
        with side_figure("The simulation of the least prices"):
            self.by_prices = play(table, self.instance, episodes, self.seed, None, self.forecast)

    def sentences(self) -> list[str]:
        """The advice, if there is any."""
        told = [_NO_ADVICE] if self.instance.replay else []
        if self.advice:
            others = self.results.keys() - {"keep", todays_way(self.instance)}
            best = (self.label(self.best), self.results[self.best].revenues) if others else None
            told = self.advice.sentences(best, self.extra_units, self.units_under)
        if self.by_prices:
            ours = self.by_prices.mean
            best_mean = self.results[self.best].mean
            style = money_style(ours)
            told.append(
                f"Followed to the letter, the least prices (--costs) earn {ours:{style}}, and"
                f" {self.label(self.best)} earns {best_mean:{style}}."
            )
        return told

    def _tighten(self) -> None:
        with side_figure("The Lagrangian bound"):
            if tighter := quick_lagrangian(self.instance):
                self.lagrangian = tighter.value

    @property
    def best(self) -> str:
        """A marked policy is not a rival."""
        return max(
            self.results, key=lambda name: (self.label(name) == name, self.results[name].mean)
        )

    def label(self, name: str) -> str:
        return marked(name, self.is_yardstick(name), self.is_above_bound(name))

    def is_yardstick(self, name: str) -> bool:
        return "yardstick" in self.details.get(name, {})

    def is_above_bound(self, name: str) -> bool:
        tightest = self.bound.values if self.lagrangian is None else self.lagrangian
        return far_above(self.results[name].revenues, tightest)

    def operations(self, name: str) -> Operations:
        operations = self.results[name].operations
        assert operations is not None
        return operations

    def resources(self) -> list[dict[str, Any]]:
        """Each with the `worth` of one more unit, and what any simulation made of it."""
        rows = []
        for r, name in enumerate(self.instance.resource_names):
            worth = float(self.bound.unit_worth[r])
            checked = self.extra_units.get(r)
            rows.append(
                {
                    "name": name,
                    "capacity": int(self.instance.capacity[r]),
                    "worth": None if math.isnan(worth) else worth,
                    "simulated_worth": checked and checked.mean,
                    "simulated_margin": checked and checked.margin,
                }
            )
        return rows

    def rows(self) -> list[dict[str, Any]]:
        """One a policy. `difference` is from the best, paired episode by episode."""
        rows = []
        best = self.results[self.best].revenues
        for name, result in self.results.items():
            own = Estimate.of(result.revenues)
            paired = Estimate.of(result.revenues - best)
            operations = self.operations(name).to_json(keys=["utilisation", "sold_out", "served"])
            figures = operations.pop("figures", {})
            ratio = self.bound.share(result.revenues)
            rows.append(
                {
                    "name": name,
                    "mean": own.mean,
                    "stderr": own.stderr,
                    "margin": own.margin,
                    "ratio": ratio and ratio.mean,
                    "difference": paired.mean,
                    "difference_stderr": paired.stderr,
                    "difference_margin": paired.margin,
                    "details": self.details.get(name, {}),
                    "ratio_stderr": ratio and ratio.stderr,
                    "ratio_margin": ratio and ratio.margin,
                    "yardstick": self.is_yardstick(name),
                }
                | operations
                | figures
            )
            if self.lagrangian is not None:
                rows[-1]["lagrangian_ratio"] = share(own.mean, self.lagrangian)
            rows[-1]["above_bound"] = self.is_above_bound(name)
        return rows

    def table(self) -> list[dict[str, Any]]:
        """The rows, each with what they all share."""
        report = self.to_dict()
        shared = {key: report[key] for key in ("instance", "bound", "gap", "episodes", "seed")}
        extras = "bound_stderr", "lagrangian", "forecast"
        shared |= {key: report[key] for key in extras if report[key] is not None}
        return [row | shared for row in report["policies"]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.name,
            "bound": self.bound.value,
            "gap": self.bound.gap,
            "bound_kind": kind_of_bound(self.instance),
            "bound_stderr": self.bound.stderr,
            "forecast": self.forecast and self.forecast.name,
            "lagrangian": self.lagrangian,
            "episodes": len(self.results[self.best].revenues),
            "seed": self.seed,
            "best": self.best,
            "policies": self.rows(),
            "resources": self.resources(),
            "types": [customer.name for customer in self.instance.types],
            "skipped": self.skipped,
            "advice": self.sentences(),
        }


def _row_or_side(rows: list[Job], name: str) -> Job:
    side = replace(rows[0], name=name, entrant=Baseline(name, {}), measure="stock")
    return next((job for job in rows if job.is_of(name)), side)
