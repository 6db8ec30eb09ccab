"""Several policies on the same customers, beside the LP bound."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baselines.bounds import (
    EpisodeBounds,
    episode_bounds,
    quick_lagrangian,
    usual_samples,
    usual_stride,
)
from baselines.common import (
    Estimate,
    NotApplicable,
    far_above,
    part,
    require_memory,
    share,
    side_figure,
    warn_above_bound,
)
from baselines.evaluation.extra_units import simulated_worth, units_to_check
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.one_policy import details_of, fitted, marked
from baselines.policies import Evaluation, Operations, build_cost, play, priced_run
from rental_env.engine import unit_counts
from rental_env.problem import Instance

_Costs = dict[tuple[str, str], float]

_DEFAULT_STEPS, _FEWEST_EPISODES = 3_000_000, 30
_ROOM_FOR_ALL = 50_000_000  # types x periods x (products + units), up to which all are held at once


def _costs(instance: Instance, lineup: Lineup, episodes: int) -> _Costs:
    """The share of the time that each step should take."""
    run = priced_run(instance)
    solving = build_cost("decomposition", instance)
    each = episodes * solving * bool(instance.forecast_error)  # for what solves every episode
    costs = {("bound", ""): solving, ("bound", "lp"): solving + each}
    for name in lineup.entrants:
        kind = name.partition(":")[0]
        costs["build", name] = build_cost(kind, instance)
        costs["run", name] = (run.fixed + episodes * run.episode) / 2
        costs["run", name] += each * {"adaptive": 2, "informed": 0.3}.get(kind, 0)
    total = sum(costs.values())
    return {step: cost / total for step, cost in costs.items()}


@dataclass
class Comparison:
    instance: Instance
    bound: EpisodeBounds
    seed: int
    forecast: Instance | None = None
    lagrangian: float | None = None
    extra_units: dict[int, Estimate] = field(default_factory=dict)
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
        offers: bool = False,
    ) -> "Comparison":
        """With `offers`, it also records what each policy withholds."""
        horizon, count = instance.horizon, len(lineup.entrants)
        most = usual_samples(instance)
        episodes = episodes or min(max(_DEFAULT_STEPS // horizon, _FEWEST_EPISODES), most)
        require_memory(f"{episodes:,} episodes of each policy", 8 * episodes * (count + 4))
        costs = _costs(instance, lineup, episodes)
        with part(costs["bound", "lp"], "solving the LP"):
            bounds = episode_bounds(instance, episodes, seed)
        comparison = Comparison(instance, bounds, seed, forecast)
        with (
            part(costs["bound", ""], "looking for a tighter bound"),
            side_figure("The Lagrangian bound"),
        ):
            if (
                lagrangian
                and not instance.forecast_error
                and (tighter := quick_lagrangian(instance))
            ):
                comparison.lagrangian = tighter.value
        policies: Iterable[tuple[str, Any]] = comparison._build(lineup, costs)
        # Building all first lets a bad option fail before any episode, and lets policies share
        # their tables, where memory allows.
        cells = instance.arrival.size / usual_stride(instance)
        if cells * (unit_counts(instance) + 1).sum() <= _ROOM_FOR_ALL:
            policies = list(policies)
        for name, policy in policies:
            with part(costs["run", name], f"running {name}"):
                comparison.results[name] = play(
                    policy,
                    instance,
                    episodes,
                    seed,
                    None,
                    forecast,
                    "offers" if offers else "stock",
                )
            comparison.details[name] = details_of(policy)
            del policy
            if comparison.is_above_bound(name):
                warn_above_bound(name)
        return comparison

    def _build(self, lineup: Lineup, costs: _Costs) -> Iterator[tuple[str, Any]]:
        known = self.forecast or self.instance
        for name, one in lineup.entrants.items():
            try:
                with part(costs["build", name], f"building {name}"):
                    built = [fitted(one.build(known, self.seed), self.instance)]
                yield name, built.pop()
            except NotApplicable as error:
                if name not in lineup.optional:
                    raise
                self.skipped[name] = str(error).partition(f"{known.name!r}: ")[2]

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

    def check_units(self, every: bool) -> None:
        """Simulate one more unit of every resource, or of as many as take some seconds."""
        episodes = len(self.results[self.best].revenues)
        # Those that the LP prices highest, and then those that are most often sold out.
        order = np.lexsort(
            [-self.operations(self.best).sold_out, -np.nan_to_num(self.bound.unit_worth)]
        )
        with side_figure("The simulation of one more unit"):
            chosen = order if every else order[: units_to_check(self.instance)]
            self.extra_units = simulated_worth(
                self.instance, self.forecast, chosen, episodes, self.seed
            )

    def resources(self) -> list[dict[str, Any]]:
        """Each with the `worth` of one more unit, and what any simulation made of it."""
        rows = []
        for r, name in enumerate(self.instance.resource_names):
            worth, checked = float(self.bound.unit_worth[r]), self.extra_units.get(r)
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
        rows, best = [], self.results[self.best].revenues
        for name, result in self.results.items():
            own, paired = Estimate.of(result.revenues), Estimate.of(result.revenues - best)
            operations = self.operations(name).to_json()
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
                | {key: operations[key] for key in ("utilisation", "sold_out", "served")}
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
            "bound_kind": "mean lp of the true instances" if self.instance.forecast_error else "lp",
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
        }
