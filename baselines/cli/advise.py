"""`rental-env advise`"""

from typing import Any

import typer

from baselines import evaluation
from baselines.cli import common
from baselines.cli.log_flags import options_of_fit, with_log_flags


@with_log_flags
def advise(
    context: typer.Context,
    report: common.ReportOption = None,
    as_json: common.JsonOption = False,
    **flags: Any,
) -> None:
    """Go from a log to a decision: follow a simple rule, try it, or stay as you are."""
    with options_of_fit(flags, {"--report": report}) as options, common.showing_progress():
        decision = evaluation.advise(**options)
    if as_json:
        common.print_json(decision.to_dict())
    else:
        evaluation.print_blocks(evaluation.decision_text(decision, common.MOST_EXCEPTIONS))
    if flags["plot"]:
        decision.fit.plot(flags["plot"])
    if report:
        title = f"Advice from {decision.fit.instance.name}"
        sections = evaluation.decision_page(decision)
        evaluation.write_page(report, title, sections, common.command_line(context))
