"""Several policies on the same customers, beside the LP bound."""

from dataclasses import dataclass, field
from typing import Any

from baselines.bounds.lp import LPSolution
from baselines.evaluation.episodes import Evaluation
from baselines.statistics import Estimate
from rental_env.instance import Instance


def share(revenue: float, bound: float) -> float | None:
    return revenue / bound if bound > 0 else None


@dataclass
class Comparison:
    instance: Instance
    bound: LPSolution
    seed: int
    results: dict[str, Evaluation] = field(default_factory=dict)
    details: dict[str, dict[str, Any]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def best(self) -> str:
        return max(self.results, key=lambda name: self.results[name].mean)

    def rows(self) -> list[dict[str, Any]]:
        """One a policy. `difference` is from the best, paired episode by episode."""
        rows, best = [], self.results[self.best].revenues
        for name, result in self.results.items():
            own, paired = Estimate.of(result.revenues), Estimate.of(result.revenues - best)
            rows.append(
                {
                    "name": name,
                    "mean": own.mean,
                    "stderr": own.stderr,
                    "margin": own.margin,
                    "ratio": share(own.mean, self.bound.value),
                    "difference": paired.mean,
                    "difference_stderr": paired.stderr,
                    "difference_margin": paired.margin,
                    "details": self.details.get(name, {}),
                }
            )
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.name,
            "bound": self.bound.value,
            "gap": self.bound.gap,
            "episodes": len(self.results[self.best].revenues),
            "seed": self.seed,
            "best": self.best,
            "policies": self.rows(),
            "skipped": self.skipped,
        }
