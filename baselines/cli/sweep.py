"""`rental-env sweep`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from baselines.cli import common
from baselines.common import UNCHECKED
from baselines.evaluation import marked, number, print_table
from rental_env.support import money_style, printable


def sweep(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", dir_okay=False, help="TOML with instances, policies and seeds."
        ),
    ],
    out: Annotated[Path | None, typer.Option(help="The table. Default: FILE with .csv.")] = None,
    workers: common.WorkersOption = None,
    scheduler: common.SchedulerOption = None,
    resume: common.ResumeOption = False,
) -> None:
    """Run instances x policies x seeds into one table.

    Repeat the command to resume: only policies of your own code run again.
    Exits with 1 if a cell failed.
    """
    from baselines.experiments.sweeps import run_sweep

    out = out or file.with_suffix(".csv")
    with common.progress_bar() as update:
        rows = run_sweep(file, out, workers, scheduler, update, resume)
    print_table(
        ["instance", "policy", "status", "seed", "mean revenue", "standard error", "share of LP"],
        (
            [
                row["instance"],
                marked(row["policy"], row["yardstick"], row["above_bound"]),
                row["status"],
                str(row["seed"]),
                number(row["mean"], money_style(row["bound"] or row["mean"] or 0)),
                number(row["stderr"], money_style(row["bound"] or row["mean"] or 0)),
                number(row["ratio"], ".4f"),
            ]
            for row in rows
        ),
        text_columns=3,
    )
    unchecked = (
        row["policy"] for row in rows if (row["details"] or {}).get("wrappers") == UNCHECKED
    )
    for policy in dict.fromkeys(unchecked):
        print(printable(f"{policy}: any wrappers that it trained under are {UNCHECKED}."))
    print("", printable(f"Wrote {out}."), sep="\n")
    failed = [row for row in rows if row["status"] == "failed"]
    for row in failed:
        where = f"{row['policy']} on {row['instance']}, seed {row['seed']}"
        print(printable(f"failed: {where}: {row['message']}"), file=sys.stderr)
    if failed:
        raise typer.Exit(1)
