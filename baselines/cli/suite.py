"""`rental-env suite`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from baselines.cli import common
from baselines.evaluation import print_blocks, write_page
from baselines.experiments.suite import run_suite
from rental_env.scenarios import SUITE
from rental_env.support import locate, printable


def suite(
    context: typer.Context,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="As for compare, or train:algorithm=ppo. It may hold {task} and {seed}, as in"
            " models/{task}-{seed}.zip. Repeat it for more. The baselines are always shown."
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Play a fifth of the episodes.")] = False,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="Runs of each policy, with seeds from 0.")
    ] = 1,
    as_json: common.JsonOption = False,
    report: common.ReportOption = None,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    cells: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Keeps finished runs. Default: the user's cache."),
    ] = None,
    resume: common.ResumeOption = False,
) -> None:
    """Score policies on a fixed set of tasks, beside the baselines.

    Repeat the command to resume: only policies of your own code run again.
    Exits with 1 if a run failed.
    """
    common.check_files(
        {"--report": report}, [locate(spec.partition(":")[0]) for spec in policy or ()]
    )
    with common.progress_bar() as update:
        board = run_suite(policy or [], quick, seeds, workers, scheduler, cells, update, resume)
    if as_json:
        common.print_json(board.to_dict())
    else:
        print_blocks(board.ranking())
    if report:
        write_page(report, SUITE, board.page(), common.command_line(context))
    for failure in board.failures:
        print(printable(f"failed: {failure}"), file=sys.stderr)
    if board.failures:
        raise typer.Exit(1)
