"""All that is simulated for advice from a log."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from baselines.common import part
from baselines.evaluation.advice.gains import (
    SEED,
    Rule,
    episodes_for,
    gain_over,
    gain_without_switching,
    gains_of,
)
from baselines.evaluation.advice.interval import Interval, enough_refits, honest_interval
from baselines.policies import Evaluation, Keep, play, todays_rule
from rental_env.problem import Instance, with_demand

if TYPE_CHECKING:
    from rental_env.fitting import Sources

_DEMAND_CHANGE = 0.25  # as a share
_NO_GAIN = Interval(0.0, 0.0, 0.0, 0.0)
_STEPS = 1_000_000  # of each policy on the fit
_STEPS_OF_A_WHAT_IF = 400_000  # of each policy


@dataclass(frozen=True)
class Evidence:
    """Gains are shares of today's revenue. Each has the interval's `correction` taken off."""

    rule: Rule
    today: Evaluation
    with_the_rule: Evaluation
    interval: Interval = _NO_GAIN
    if_demand_falls: float = 0.0
    if_demand_rises: float = 0.0
    without_switching: float | None = None  # None if nobody has a second choice
    by_assumption: dict[str, float] = field(default_factory=dict)

    @property
    def changes_nothing(self) -> bool:
        return bool((self.with_the_rule.revenues == self.today.revenues).all())


def gather(sources: "Sources") -> Evidence:
    from rental_env.fitting import refits, under_other_assumptions  # slow to import

    fit = _as_forecast(sources.fit.instance)
    with part(0.35, "searching for a rule"):
        rule = Keep(fit).details
    with part(0.05, "playing the rule"):
        today, with_the_rule = (_played(x, fit) for x in (todays_rule(fit), rule))
    if not today.mean > 0:
        raise ValueError(
            "under today's way the fit earns nothing, so no gain can be a share of that; check the"
            " fees, and whether too low a --capacity has guests walked"
        )
    if (plain := Evidence(rule, today, with_the_rule)).changes_nothing:
        return plain
    with part(0.5, "fitting simulated logs"):
        count = enough_refits(len(sources.rentals))
        on_the_fit = gain_over(with_the_rule.revenues, today.revenues)
        interval = honest_interval(rule, fit, on_the_fit, refits(sources, count), count)

    def gain_on(instance: Instance) -> float:
        return float(gains_of([rule], instance, _STEPS_OF_A_WHAT_IF, "if")[0]) - interval.correction

    with part(0.1, "trying other assumptions"):
        falls, rises = (gain_on(with_demand(fit, 1 + x)) for x in (-_DEMAND_CHANGE, _DEMAND_CHANGE))
        others = under_other_assumptions(sources)
        by_assumption = {what: gain_on(_as_forecast(other)) for what, other in others.items()}
        without_switching = None
        if fit.has_substitutes:
            without_switching = (
                gain_without_switching(rule, fit, today.revenues) - interval.correction
            )
    return Evidence(
        rule, today, with_the_rule, interval, falls, rises, without_switching, by_assumption
    )


def _as_forecast(instance: Instance) -> Instance:
    """Without any error of a forecast, which the refits have instead."""
    return instance.replace(forecast_error=None) if instance.forecast_error else instance


def _played(rule: Rule, fit: Instance) -> Evaluation:
    with part(0.5):
        return play(Keep(fit, **rule), fit, episodes_for(fit, _STEPS), SEED, measure="stock")
