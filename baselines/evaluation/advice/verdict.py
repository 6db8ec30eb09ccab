"""From the evidence to one of three verdicts, with the reasons."""

from typing import Literal, NamedTuple

from baselines.evaluation.advice.evidence import Evidence

Word = Literal["follow", "try", "stay"]

WORTH_A_CHANGE = 0.005  # the least gain
_PROBABLY = 0.4  # of the margin. A true gain is then about four times as likely as a loss.
_FEWEST_RENTALS = 50  # below which the interval itself is a guess
FEW_RENTALS = f"the fit rests on under {_FEWEST_RENTALS} rentals"


class Verdict(NamedTuple):
    word: Word
    doubts: list[str]  # which the interval does not cover
    lowered: bool  # by them


def verdict_on(evidence: Evidence, warnings: int, rentals: int) -> Verdict:
    """`warnings` counts those of the fit that could turn it."""
    gain = evidence.interval.gain
    margin = evidence.interval.margin
    doubts = []
    if warnings:
        doubts.append("a warning of the fit could turn it")
    if rentals < _FEWEST_RENTALS:
        doubts.append(FEW_RENTALS)
    if gain < max(WORTH_A_CHANGE, _PROBABLY * margin):
        return Verdict("stay", doubts, lowered=False)
    alone = evidence.without_switching
    if alone is not None and alone < WORTH_A_CHANGE:
        doubts.append("the gain rests on refused customers taking another product")
    for what, other_gain in evidence.by_assumption.items():
        if other_gain < WORTH_A_CHANGE:
            doubts.append(f"the gain is gone if {what}")
    is_sure = gain > margin
    if not doubts:
        return Verdict("follow" if is_sure else "try", [], lowered=False)
    risks_more_than_it_gains = alone is not None and alone < -gain
    word: Word = "try" if is_sure and not risks_more_than_it_gains else "stay"
    return Verdict(word, doubts, lowered=True)
