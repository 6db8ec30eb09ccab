"""What to do and what it is worth if an instance is true, in a few plain sentences."""

from dataclasses import dataclass

import numpy as np

from baselines.common import Estimate
from baselines.evaluation.advice.phrases import (
    amount_style,
    span_in_words,
    todays_way_in_words,
    who_is_served,
)
from baselines.evaluation.advice.rule import RuleInWords
from baselines.evaluation.jobs import Done
from baselines.policies import Baseline
from rental_env.problem import Instance
from rental_env.support import Floats

_UNSURE = 0.03  # a gain, as a share, that the simulations should be able to rule out
_ON_A_FIT = (
    "If this instance was fitted to a log, the fit is here taken as true. `rental-env advise`"
    " allows for its error, which is usually far larger."
)


def todays_way(instance: Instance) -> str:
    """The policy that stands for it. Nobody makes every move that a driver could."""
    return "greedy" if instance.drivers.any() else "offer-all"


def cautious_way(instance: Instance) -> tuple[str, Baseline] | None:
    """A second way to measure against, where few would really offer everything."""
    if instance.exclusive:
        return "the best fixed prices", Baseline("static", {})
    if instance.overbook:
        return "offering everything with no overbooking", Baseline("keep", {"keep": {}})
    return None


@dataclass(frozen=True)
class Advice:
    """All were played on the same episodes. `rule` is a result of `keep`."""

    instance: Instance
    rule: Done
    today: Done
    cautious: Done | None

    @property
    def gains(self) -> bool:
        return _is_sure(self._lead(self.rule.result.revenues, self.today))

    @property
    def words(self) -> RuleInWords:
        return RuleInWords(self.instance, self.rule.details)

    def sentences(
        self, best: tuple[str, Floats] | None, units: dict[int, Estimate], under: str
    ) -> list[str]:
        """`best` is the name and the revenues of the best policy, if there were others.

        `units` were simulated under the policy called `under`.
        """
        lead = self._lead(self.rule.result.revenues, self.today)
        if self.gains:
            gain = self._gain(lead) + self._against_caution() + self._on_a_fit
            who = who_is_served(self.instance, self.today.result, self.rule.result)
            told = [str(self.words), gain, who]
        elif lead.mean and lead.mean + (lead.margin or np.inf) > _UNSURE * abs(
            self.today.result.mean
        ):
            return [
                "The simulations are too few to tell what a rule would gain. Play more episodes."
            ]
        elif cautious_way(self.instance):
            told = [
                f"Today's way is fine if it is {self._usual}: no simple rule earns significantly"
                f" more.{self._against_caution()}"
            ]
        else:
            told = [
                f"Today's way is fine: no simple rule earns significantly more than {self._usual}."
            ]
        if not self.gains:
            told[0] += self._on_a_fit
        if best:
            told.append(self._best(*best))
        return told + ([self._unit(units, under)] if units else [])

    @property
    def _usual(self) -> str:
        return todays_way_in_words(self.instance)

    @property
    def _on_a_fit(self) -> str:
        """Every fit has the length of a period, and few other instances do."""
        return f" {_ON_A_FIT}" if self.instance.period_seconds else ""

    @staticmethod
    def _lead(revenues: Floats, other: Done) -> Estimate:
        return Estimate.of(revenues - other.result.revenues)

    def _amount(self, lead: Estimate, of: Done) -> str:
        """Money and per cent, with the interval."""
        whole = of.result.mean
        margin = lead.margin or 0.0
        style = amount_style(lead.mean, max(abs(whole), abs(lead.mean)))
        if whole <= 0:
            return f"{lead.mean:{style}} more (95% interval: ± {margin:{style}})"
        low, high = ((lead.mean + x) / whole for x in (-margin, margin))
        shares = ".1%" if lead.mean >= 0.005 * whole else ".2%"
        return (
            f"{lead.mean:{style}} more, or {lead.mean / whole:{shares}}"
            f" (95% interval: {low:{shares}} to {high:{shares}})"
        )

    def _gain(self, lead: Estimate) -> str:
        return (
            f"Over {span_in_words(self.instance)}, that earns {self._amount(lead, self.today)},"
            f" against {self._usual}. This is the mean of {lead.samples:,} simulations that the"
            " search for the rule never saw."
        )

    def _against_caution(self) -> str:
        if not (self.cautious and (way := cautious_way(self.instance))):
            return ""
        advised = self.rule if self.gains else self.today
        if _is_sure(lead := self._lead(advised.result.revenues, self.cautious)):
            return f" Against {way[0]}, it earns {self._amount(lead, self.cautious)}."
        return f" {way[0].capitalize()} would earn about as much."

    def _best(self, name: str, revenues: Floats) -> str:
        base, what = (self.rule, "the rule") if self.gains else (self.today, "that")
        if not _is_sure(lead := self._lead(revenues, base)):
            return f"No policy that was tried earns significantly more than {what}."
        return (
            f"The best policy, {name}, needs software. Against {what}, it would earn"
            f" {self._amount(lead, base)}."
        )

    def _unit(self, units: dict[int, Estimate], under: str) -> str:
        r = max(units, key=lambda r: units[r].mean)
        names = self.instance.resource_names
        among = f" of the {len(units)} that were simulated" if len(units) < len(names) else ""
        if not _is_sure(units[r]):
            return f"No unit{among} would bring significantly more if you added one."
        style = amount_style(units[r].mean, units[r].mean)
        how = "" if under in ("keep", todays_way(self.instance)) else f" under the policy {under}"
        return (
            f'The unit most worth adding{among} is one more "{names[r]}". It would bring'
            f" {units[r].mean:{style}} ± {units[r].margin or 0:{style}} over"
            f" {span_in_words(self.instance)}{how}, before its own cost."
        )


def _is_sure(lead: Estimate) -> bool:
    return lead.margin is not None and lead.mean > lead.margin
