"""Advice from a log, as the blocks of a report."""

from functools import partial
from typing import Any

from baselines.evaluation.advice import Decision, RuleInWords
from baselines.evaluation.reporting.page import Picture, Section
from baselines.evaluation.reporting.plan import plan_sections, plan_text
from baselines.evaluation.reporting.plots import interval_plot
from baselines.evaluation.reporting.tables import Grid


def rule_table(words: RuleInWords, most_rows: int | None = None) -> list[Any]:
    """If the rule's sentences refer to one."""
    if not words.refers_to_a_table:
        return []
    rows = words.exceptions()
    table = Grid(["type", "product", "rule"], rows[:most_rows], 3)
    cut = [f"These are {most_rows} of the rule's exceptions. --report and --json have them all."]
    return [table, *cut * (len(table.rows) < len(rows))]


def decision_text(decision: Decision, most_rows: int) -> list[Any]:
    """For a terminal."""
    table = [] if decision.verdict == "stay" else rule_table(decision.words, most_rows)
    fit = decision.fit.report().splitlines()
    plan = [] if decision.plan is None else ["", *plan_text(decision.plan, most_rows)]
    return [*decision.advice, *table, *plan, "", "The advice rests on this fit.", "", *fit]


def decision_page(decision: Decision) -> list[Section]:
    fit = decision.fit
    gains = _gains(decision)
    picture = Picture(
        "The bar is a 95% interval, for the error of the fit and the luck of the search. Each"
        " point below it changes one thing, and is about as unsure.",
        partial(
            interval_plot, gains, "Gain of the rule, in per cent of today's revenue", ["as fitted"]
        ),
    )
    left_out = [f"Left out, {count:,}: {why}." for why, count in fit.left_out.items()]
    check = fit.spelt_check()
    beside = Grid(["", *check.columns], check.reset_index().to_numpy().tolist())
    sections = [
        Section(f"Verdict: {decision.verdict}", [*decision.advice, *rule_table(decision.words)]),
        *([] if decision.plan is None else plan_sections(decision.plan)),
        Section("What the gain rests on", [picture] if decision.low < decision.high else []),
        Section("Warnings", decision.warnings),
        Section("Assumed", decision.assumptions),
        Section("The log beside the fit", [*fit.summary, *left_out, beside]),
    ]
    return [section for section in sections if section.blocks]


def _gains(decision: Decision) -> dict[str, list[float]]:
    """In per cent, each with the ends of its bar."""
    points = {
        "demand falls by a quarter": decision.gain_if_demand_falls,
        "demand rises by a quarter": decision.gain_if_demand_rises,
        "nobody who is refused takes another product": decision.gain_without_switching,
        **decision.gain_by_assumption,
    }
    fitted = [100 * x for x in (decision.gain, decision.low, decision.high)]
    return {"as fitted": fitted} | {f"if {what}": [100 * x] * 3 for what, x in points.items()}
