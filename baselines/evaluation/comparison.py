"""Several policies on the same customers, beside the LP bound."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from baselines.bounds import (
    EpisodeBounds,
    episode_bounds,
    quick_lagrangian,
    usual_samples,
    usual_stride,
)
from baselines.common import Estimate, NotApplicable, part, require_memory, share
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.named_instances import instance_from
from baselines.evaluation.one_policy import fitted
from baselines.policies import Evaluation, build_cost, play, priced_run
from rental_env.engine import difference_in_shape, unit_counts
from rental_env.problem import Instance, InstanceLike
from rental_env.support import Flag, Positive, Seed, checked

if TYPE_CHECKING:
    import pandas


_Costs = dict[tuple[str, str], float]

_DEFAULT_STEPS, _FEWEST_EPISODES = 3_000_000, 30
_ROOM_FOR_ALL = 50_000_000  # types x periods x (products + units), up to which all are held at once


@checked
def compare(
    instance: InstanceLike = "rental",
    policies: Any = "default",
    episodes: Positive | None = None,
    seed: Seed = 0,
    *,
    substitution: str | None = None,
    check_in: str | None = None,
    lagrangian: Flag = True,
    forecast: InstanceLike | None = None,
) -> "pandas.DataFrame":
    """Run policies on the same customers, and rank them against the LP bound.

    Args:
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        policies: A list of anything that `evaluate` takes, or a dict of them by the names to
            show. "default" stands for all the quick baselines that apply.
        episodes: By default 1,000, or fewer beyond 3,000 periods, and 200 under forecast error.
        seed: Picks the episodes, and is given to each policy that takes a seed.
        substitution: In place of the instance's own.
        check_in: In place of the instance's own.
        lagrangian: Whether to add that tighter bound, where it applies and takes seconds.
        forecast: Another instance of the same shape, which the policies are built on and observe.

    Returns:
        The table of `rental-env compare --csv`, best first: each policy's `name`, `mean` revenue
        with its `stderr` and 95% `margin`, its `ratio` to the `bound` with a
        `ratio_margin`, whether it is a `yardstick` that sees hidden state, its paired `difference`
        from the best, and its `details`. With a `lagrangian` bound, there is a
        `lagrangian_ratio`. `attrs["skipped"]` says which defaults did not apply.

    Raises:
        NotApplicable: A policy that was asked for by name does not apply.
        ValueError: A name, an option or the instance is not valid.
    """
    import pandas  # slow to import

    problem = instance_from(instance).with_rules(substitution, check_in)
    told = None if forecast is None else forecast_for(problem, forecast)
    lineup = Lineup.of(policies, problem, told)
    comparison = Comparison.run(problem, lineup, episodes, seed, lagrangian, told)
    table = pandas.DataFrame(comparison.table())
    table = table.sort_values("mean", ascending=False, kind="stable", ignore_index=True)
    table.attrs["skipped"] = comparison.skipped
    return table


def forecast_for(instance: Instance, spec: InstanceLike) -> Instance:
    """An instance to plan on, under the rules of the one that is played."""
    forecast = instance_from(spec)
    if forecast.has_lead == instance.has_lead:
        forecast = forecast.with_rules(instance.substitution, instance.check_in)
    what = difference_in_shape(forecast, instance)
    for field_name in "products", "types":
        ours, theirs = ([x.name for x in getattr(one, field_name)] for one in (instance, forecast))
        if ours != theirs and set(ours) & set(theirs):
            what = what or f"{field_name} or their order"
    if what:
        raise ValueError(
            f"the forecast {forecast.name!r} differs from {instance.name!r} in its {what};"
            " `fit --like` gives two logs one shape"
        )
    return forecast


def details_of(policy: Any) -> dict[str, Any]:
    """A policy's `details` as JSON can hold them, whatever a user put there."""
    details = getattr(policy, "details", None)
    named = {str(key): x for key, x in details.items()} if isinstance(details, Mapping) else {}
    text = json.dumps(named, skipkeys=True, default=lambda x: getattr(x, "tolist", x.__str__)())
    return dict(json.loads(text, parse_constant=str))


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
    ) -> "Comparison":
        horizon, count = instance.horizon, len(lineup.entrants)
        most = usual_samples(instance)
        episodes = episodes or min(max(_DEFAULT_STEPS // horizon, _FEWEST_EPISODES), most)
        require_memory(f"{episodes:,} episodes of each policy", 8 * episodes * (count + 4))
        costs = _costs(instance, lineup, episodes)
        with part(costs["bound", "lp"], "solving the LP"):
            bounds = episode_bounds(instance, episodes, seed)
        comparison = Comparison(instance, bounds, seed, forecast)
        with part(costs["bound", ""], "looking for a tighter bound"):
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
                comparison.results[name] = play(policy, instance, episodes, seed, forecast=forecast)
            comparison.details[name] = details_of(policy)
            del policy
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
        """A yardstick is not a rival."""
        return max(
            self.results, key=lambda name: (not self.is_yardstick(name), self.results[name].mean)
        )

    def label(self, name: str) -> str:
        return f"{name} (yardstick)" if self.is_yardstick(name) else name

    def is_yardstick(self, name: str) -> bool:
        return "yardstick" in self.details.get(name, {})

    def rows(self) -> list[dict[str, Any]]:
        """One a policy. `difference` is from the best, paired episode by episode."""
        rows, best = [], self.results[self.best].revenues
        for name, result in self.results.items():
            own, paired = Estimate.of(result.revenues), Estimate.of(result.revenues - best)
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
            )
            if self.lagrangian is not None:
                rows[-1]["lagrangian_ratio"] = share(own.mean, self.lagrangian)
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
            "skipped": self.skipped,
        }
