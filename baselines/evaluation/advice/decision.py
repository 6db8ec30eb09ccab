"""From a log to a decision."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from baselines.common import part
from baselines.evaluation.advice.evidence import gather
from baselines.evaluation.advice.explanation import Explanation
from baselines.evaluation.advice.plan import plan_for
from baselines.evaluation.advice.rule import RuleInWords
from baselines.evaluation.advice.verdict import Word, verdict_on
from rental_env.support import PathLike

if TYPE_CHECKING:
    import pandas as pd

    from rental_env.fitting import Fit


@dataclass(frozen=True, eq=False)
class Decision:
    """What `advise` returns. Every gain is a share of today's revenue. Printed, it is the advice.

    Attributes:
        verdict: "follow", "try" or "stay".
        rule: The best that was found, even if the verdict is to stay. By type and product, it has
            the number of units to keep back, as the option `keep` of the policy `keep` does.
        overbook: The share of the capacity by which the rule overbooks.
        gain: Of the rule, over today's way.
        low: With `high`, a 95% interval. It covers the fit's error and the search's luck, but no
            change in demand and no wrong assumption.
        high: Its other end.
        gain_if_demand_falls: By a quarter.
        gain_if_demand_rises: By a quarter.
        gain_without_switching: If nobody whom the rule refuses takes another product.
        gain_by_assumption: Under other values for what the fit assumed.
        revenue_today: Under today's way on the fit, over the log's span or the days `ahead`.
        advice: All of that in sentences.
        warnings: Those of the fit.
        assumptions: Those of the fit.
        fit: The `Fit` that it rests on.
        plan: With `ahead`, a DataFrame with a row for each date and room, as `--plan` writes it.
    """

    verdict: Word
    rule: dict[str, dict[str, int]]
    overbook: float
    gain: float
    low: float
    high: float
    gain_if_demand_falls: float
    gain_if_demand_rises: float
    gain_without_switching: float
    gain_by_assumption: dict[str, float]
    revenue_today: float
    advice: list[str]
    warnings: list[str]
    assumptions: list[str]
    fit: "Fit" = field(repr=False)
    plan: "pd.DataFrame | None" = field(repr=False)

    @property
    def words(self) -> RuleInWords:
        return RuleInWords(self.fit.instance, {"keep": self.rule, "overbook": self.overbook})

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: all but the `fit` and the `plan`."""
        return {x.name: getattr(self, x.name) for x in fields(self) if x.repr}

    def __str__(self) -> str:
        return "\n".join(self.advice)


def advise(log: "PathLike | pd.DataFrame", **options: Any) -> Decision:
    """Fit a log, search for a rule that a person can follow, and say how sure its gain is.

    Args:
        log: A DataFrame or a file, as for `rental_env.fitting.fit`.
        **options: Those of `fit`, but for `replay` and `share`.

    Raises:
        ValueError: An option is not valid, or the log cannot be read without a guess.
        OSError: The file cannot be opened.
    """
    from rental_env.fitting import fit_with_sources  # slow to import

    if options.get("replay") or options.get("share") is not None:
        raise ValueError(
            "a replay lacks those who were turned away, and so cannot judge advice;"
            " leave out --replay and --share"
        )
    with part(0.05, "fitting the log"):
        sources = fit_with_sources(log, options)
    fit = sources.fit
    with part(0.2 if sources.outlook else 0):
        plan = plan_for(fit) if sources.outlook else None
    with part(1):
        evidence = gather(sources)
    verdict = verdict_on(evidence, len(sources.doubts), len(sources.rentals))
    interval = evidence.interval
    alone = evidence.without_switching
    return Decision(
        verdict=verdict.word,
        rule=evidence.rule["keep"],
        overbook=evidence.rule.get("overbook", 0.0),
        gain=interval.gain,
        low=interval.low,
        high=interval.high,
        gain_if_demand_falls=evidence.if_demand_falls,
        gain_if_demand_rises=evidence.if_demand_rises,
        gain_without_switching=interval.gain if alone is None else alone,
        gain_by_assumption=evidence.by_assumption,
        revenue_today=evidence.today.mean,
        advice=Explanation(fit.instance, evidence, verdict).sentences(),
        warnings=fit.warnings,
        assumptions=fit.assumptions,
        fit=fit,
        plan=plan,
    )
