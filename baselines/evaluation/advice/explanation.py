"""A verdict and its evidence, in sentences for an owner."""

from dataclasses import dataclass

from baselines.evaluation.advice.evidence import Evidence
from baselines.evaluation.advice.phrases import (
    amount_style,
    span_in_words,
    todays_way_in_words,
    who_is_served,
)
from baselines.evaluation.advice.rule import RuleInWords, listed
from baselines.evaluation.advice.verdict import FEW_RENTALS, WORTH_A_CHANGE, Verdict
from rental_env.problem import Instance

_OPENINGS = {
    "follow": "Follow this rule. It gains, even allowing for what the log cannot tell.",
    "try": "Try this rule. It probably gains, but the log cannot make that sure.",
    "stay": "Stay with today's way. Nothing here is worth a change.",
}
_HOW_TO_TRY = (
    "To try it, follow the rule in every other {stretch}, and compare the revenues. Write down each"
    " customer whom you refuse, and whether they take something else. Only the time without the"
    " rule can be fitted again."
)
_STRETCHES = {"week": 7, "fortnight": 14, "month": 31}  # in days
_RENTALS_A_STRETCH = 4  # of the longest mean length
_LEAST_MORE = 0.25  # of the log, that is worth waiting for


@dataclass(frozen=True)
class Explanation:
    instance: Instance
    evidence: Evidence
    verdict: Verdict

    def sentences(self) -> list[str]:
        evidence = self.evidence
        word, doubts, lowered = self.verdict
        opening = _OPENINGS[word]
        if doubts:
            how = "is lowered" if lowered else "is in doubt"
            opening += f" This verdict {how}, because {listed(doubts, 'and')}."
        today = f"Today's way is taken to be {todays_way_in_words(self.instance)}."
        if evidence.changes_nothing:
            return [f"{opening} The search found no rule that earns more.", today]
        words = RuleInWords(self.instance, evidence.rule)
        if word == "stay":
            if 0 < evidence.interval.gain < WORTH_A_CHANGE:
                opening += f" A gain of under {WORTH_A_CHANGE:.1%} is too small to act on."
            rule = (
                "--report and --json have it." if words.refers_to_a_table else f"It reads: {words}"
            )
            told = [opening, f"The best rule that was found is not advised. {rule}"]
            return [*told, self._gain(), today, self._demand(), *self._assumptions()]
        who = who_is_served(self.instance, evidence.today, evidence.with_the_rule)
        told = [opening, str(words), self._gain(), today, who, self._demand(), *self._assumptions()]
        return [*told, self._how_to_settle_it()] if word == "try" else told

    def _gain(self) -> str:
        interval = self.evidence.interval
        money = interval.gain * self.evidence.today.mean
        style = amount_style(money, self.evidence.today.mean)
        limits = "It does not cover a change in demand, or a wrong assumption."
        if self.instance.forecast_error:
            limits = "It covers the forecast's error too, but not a wrong assumption."
        return (
            f"It {_gains(interval.gain)} of today's revenue, or about {abs(money):{style}} in"
            f" {span_in_words(self.instance)} (95% interval for the gain: {interval.low:z.1%} to"
            f" {interval.high:z.1%}). That covers the error of the fit and the luck of the search"
            f" for the rule. {limits}"
        )

    def _demand(self) -> str:
        return (
            f"If demand falls by a quarter, it {_gains(self.evidence.if_demand_falls)}. If demand"
            f" rises by a quarter, it {_gains(self.evidence.if_demand_rises)}."
        )

    def _assumptions(self) -> list[str]:
        evidence = self.evidence
        told = [f"If {what}, it {_gains(gain)}." for what, gain in evidence.by_assumption.items()]
        return [self._switching(), *[" ".join(told)] * bool(told)]

    def _switching(self) -> str:
        gain = self.evidence.interval.gain
        alone = self.evidence.without_switching
        if alone is None:
            return (
                "In the fit, no refused customer takes another product, so no gain rests on that."
            )
        told = (
            "No log shows whether a refused customer takes another product. If none does, the rule"
            f" {_gains(alone)}."
        )
        if gain < WORTH_A_CHANGE:
            return told
        share = min(max(1 - alone / gain, 0), 1)
        return f"{told} So {share:.0%} of the gain rests on that."

    def _how_to_settle_it(self) -> str:
        instance = self.instance
        gain = self.evidence.interval.gain
        margin = self.evidence.interval.margin
        told = _HOW_TO_TRY.format(stretch=_stretch(instance))
        if instance.start is not None:  # a forecast's error does not shrink as the log grows
            return told
        if gain > margin and self.verdict.doubts == [FEW_RENTALS]:
            return f"{told} More log might also settle it."
        if gain > margin:
            return f"{told} More log alone would not settle it."
        # The margin shrinks as the root of the log's length.
        more = max((margin / gain) ** 2 - 1, _LEAST_MORE)
        return f"{told} About {span_in_words(instance, more)} more of log might also settle it."


def _gains(gain: float) -> str:
    return f"{'loses' if round(gain, 3) < 0 else 'gains'} {abs(gain):.1%}"


def _stretch(instance: Instance) -> str:
    """One that is long beside a rental, so that the rule has time to act."""
    if instance.calendar:
        return f"{'week' if instance.start is not None else 'month'} of check-ins"
    longest = instance.mean_durations[instance.active].max() * (instance.period_seconds or 1)
    days = _RENTALS_A_STRETCH * longest / 86_400
    return next((name for name, most in _STRETCHES.items() if days <= most), "season")
