"""`rental-env paper`"""

from pathlib import Path
from typing import Annotated

import typer

from baselines.cli import common


def paper(
    quick: Annotated[
        bool, typer.Option("--quick", help="One instance a cell and few episodes.")
    ] = False,
    out: Annotated[Path, typer.Option(help="The folder for pictures and results.csv.")] = Path(
        "paper-results"
    ),
    seed: common.SeedOption = 0,
) -> None:
    """Rerun the paper's experiments, and print the published figures beside ours."""
    from baselines.experiments.paper import report, runs

    out.mkdir(parents=True, exist_ok=True)
    common.check_files({name: out / name for name in report.FILES}, [])
    size = runs.QUICK if quick else runs.FULL
    with common.progress_bar() as update:
        results = runs.run(size, seed, update)
    report.print_tables(results, size)
    report.save(results, out)
    print(f"\nWrote results.csv and three pictures to {out}.")
