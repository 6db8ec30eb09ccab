"""Arguments and output that several commands share."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Literal

import typer

from baselines.cli.json_output import JsonOption as JsonOption
from baselines.cli.json_output import print_json as print_json
from baselines.cli.progress import progress_bar as progress_bar
from baselines.cli.progress import showing_progress as showing_progress
from rental_env.support import check_figure_path, check_outputs

MOST_EXCEPTIONS = 30  # of a rule, in a terminal

InstanceArgument = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="A file, or a scenario such as rental:kappa=3."),
]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
ReportOption = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page that opens offline.")
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, help="Local processes. Default: one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")
]
ResumeOption = Annotated[
    bool,
    typer.Option(
        "--resume",
        help="Reuse the finished runs of your own code too. Only you know if its inputs changed.",
    ),
]
SubstitutionOption = Annotated[
    Literal["dynamic", "static", "cancel"] | None,
    typer.Option(help="What happens to a product that is out. Default: the instance's own."),
]
CheckInOption = Annotated[
    Literal["automatic", "agent"] | None,
    typer.Option(help="Who decides whether a booking is honoured. Default: the instance's own."),
]


def check_files(
    outputs: Mapping[str, Path | None], inputs: Iterable[str | Path], picture: Path | None = None
) -> None:
    """Check the outputs, by their flags, before any work. `picture` is one of them."""
    check_outputs(outputs, inputs)
    if picture:
        check_figure_path(picture)


def command_line(context: typer.Context) -> str:
    """As it was typed. `main` leaves the arguments in the context."""
    return shlex.join(["rental-env", *context.obj])
