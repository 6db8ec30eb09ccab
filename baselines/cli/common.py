"""Arguments and output that several commands share."""

import contextlib
import math
import shlex
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from baselines.cli.json_output import JsonOption as JsonOption
from baselines.cli.json_output import print_json as print_json
from baselines.common import Update, listening
from rental_env.support import check_figure_path, check_outputs, printable

_FIRST_ESTIMATE = 2.0  # seconds before the time left is shown
_BETWEEN_LINES = 10.0  # seconds
_ENOUGH_DONE = 0.25  # of the work. Before that, compiling or one slow step makes any estimate wild.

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


@contextlib.contextmanager
def progress_bar(quiet: float = 0.0) -> Iterator[Update]:
    """A bar on a terminal's standard error, with the time left. Elsewhere, a line now and then.

    A new label gets a line, unless the last line or the start is under `quiet` seconds old.
    """
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    times = TimeElapsedColumn(), TextColumn("{task.fields[left]}")
    bar = Progress(*columns, *times, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1, left="")
    began = spoke = time.monotonic()
    first, said = math.inf, set[str]()

    def update(done: float, label: str) -> None:
        nonlocal spoke, first
        now = time.monotonic()
        label = printable(label)
        first = min(first, done)
        left = ""
        if now - began > _FIRST_ESTIMATE and first + _ENOUGH_DONE * (1 - first) <= done < 1:
            left = _about((now - began) * (1 - done) / (done - first))
        due = now - spoke >= (quiet if label not in said else _BETWEEN_LINES)
        if due and not console.is_terminal:
            console.out(f"[{done:4.0%}] {label}{left and ', '}{left}", highlight=False)
            spoke = now
            said.add(label)
        bar.update(task, completed=done, description=label, left=left)

    with bar if console.is_terminal else contextlib.nullcontext():
        yield update


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """For work that reports its own. What is quick stays silent."""
    with progress_bar(quiet=_FIRST_ESTIMATE) as update, listening(update):
        yield


def _about(seconds: float) -> str:
    return (
        f"about {math.ceil(seconds)} s left"
        if seconds < 90
        else f"about {seconds / 60:.0f} min left"
    )
