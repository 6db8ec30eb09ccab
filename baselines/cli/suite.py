"""`rental-env suite`"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from baselines.cli import common
from baselines.evaluation import file_named, print_blocks, write_page
from baselines.experiments.suite import (
    STEPS,
    Contest,
    in_a_terminal,
    page,
    save_figures,
    save_latex,
    suite_of,
)
from rental_env.support import check_writable, locate, printable

_VERSIONS: dict[str, int | Literal["real"]] = {"v1": 1, "v2": 2, "real": "real"}


def suite(
    context: typer.Context,
    version: Annotated[
        Literal["v1", "v2", "real"],
        typer.Argument(
            help="Use v2 for new work, or real to replay two hotels. v1 stays the default."
        ),
    ] = "v1",
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A planner, which is given the instance: as for compare, or train:algorithm=ppo."
            " It may hold {task} and {seed}, as in models/{task}-{seed}.zip. Repeat it for more."
            " The baselines are always shown."
        ),
    ] = None,
    learner: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE.py",
            help="A file that defines learn(make_env, seed), or the shipped estimate, values,"
            " ppo, pqn, starter or, for real, evolve. It gets only the environment. Repeat it"
            " for more.",
        ),
    ] = None,
    steps: Annotated[
        int,
        typer.Option(
            min=1,
            max=STEPS,
            help="A learner's steps a task. At 20000 and 200000, the shipped learners had as many.",
        ),
    ] = STEPS,
    task: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Score all rows on this task only. Repeat it for more."),
    ] = None,
    instance_seed: Annotated[
        int | None,
        typer.Option(min=0, help="Generate other instances of the tasks, to tune or check on."),
    ] = None,
    episode_seed: Annotated[
        int | None, typer.Option(min=0, help="Play fresh episodes of this seed, to check a claim.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="hotels.csv",
            help="For real, a copy of the bookings. Without one, they are downloaded once.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Play a fifth of the episodes.")] = False,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, help="Runs of each policy, with seeds from 0.")
    ] = 1,
    as_json: common.JsonOption = False,
    report: common.ReportOption = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save the figures as SVG and PDF.")
    ] = None,
    latex: Annotated[
        Path | None,
        typer.Option(metavar="FILE.tex", help="Also save the ranking as a LaTeX table."),
    ] = None,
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
    specs = [*(policy or ()), *(learner or ())]
    inputs = [locate(file) for file in map(file_named, specs) if file]
    if data:
        inputs.append(str(data))
    common.check_files({"--report": report, "--latex": latex}, inputs)
    if figures:
        check_writable(figures / "ranking.svg" if figures.exists() else figures)
    chosen = suite_of(_VERSIONS[version], tuple(task or ()), instance_seed, data)
    rules = chosen, quick, seeds, episode_seed, steps
    contest = Contest(*rules, workers, scheduler, cells, resume)
    with common.progress_bar() as update:
        board = contest.leaderboard(policy or [], learner or [], update)
    try:
        if as_json:
            common.print_json(board.to_dict())
        else:
            print_blocks(in_a_terminal(board))
    finally:  # a reader that stops early, as `head` does, must not cost the files
        if report:
            write_page(report, board.suite.name, page(board), common.command_line(context))
        if figures:
            save_figures(board, figures)
        if latex:
            save_latex(board, latex)
    for failure in board.failures:
        print(printable(f"failed: {failure}"), file=sys.stderr)
    if board.failures:
        raise typer.Exit(1)
