"""`rental-env advise`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from baselines import evaluation
from baselines.cli import common
from baselines.cli.log_flags import options_of_fit, with_log_flags


@with_log_flags
def advise(
    context: typer.Context,
    report: common.ReportOption = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="With --ahead: write a row for each date and room."),
    ] = None,
    as_json: common.JsonOption = False,
    **flags: Any,
) -> None:
    """Go from a log to a decision: follow a simple rule, try it, or stay as you are."""
    if plan and flags["ahead"] is None:
        raise ValueError("--plan needs --reservations, with --as-of DATE and --ahead DAYS")
    outputs = {"--report": report, "--plan": plan}
    with options_of_fit(flags, outputs) as options, common.showing_progress():
        decision = evaluation.advise(**options)
    if as_json:
        common.print_json(decision.to_dict())
    else:
        evaluation.print_blocks(evaluation.decision_text(decision, common.MOST_EXCEPTIONS))
    if flags["plot"]:
        decision.fit.plot(flags["plot"])
    if plan and decision.plan is not None:
        evaluation.write_csv(plan, evaluation.plan_rows(decision.plan), for_excel=True)
    if report:
        title = f"Advice from {decision.fit.instance.name}"
        sections = evaluation.decision_page(decision)
        evaluation.write_page(report, title, sections, common.command_line(context))
