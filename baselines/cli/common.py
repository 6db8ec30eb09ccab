"""Arguments and output that several commands share."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from baselines.evaluation import Update
from rental_env.support import check_figure_path, check_outputs, printable

InstanceArgument = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="A file, or a scenario such as rental:kappa=3."),
]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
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


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


@contextlib.contextmanager
def progress_bar() -> Iterator[Update]:
    """A bar on a terminal's standard error. Elsewhere, a line whenever the label changes."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    )
    task = bar.add_task("", total=1)

    def update(done: float, label: str) -> None:
        label = printable(label)
        if not console.is_terminal and label != bar.tasks[0].description:
            console.out(f"[{done:4.0%}] {label}", highlight=False)
        bar.update(task, completed=done, description=label)

    with bar if console.is_terminal else contextlib.nullcontext():
        yield update
