"""The `rental-env` command. Each command imports what it needs when it runs, to start quickly."""

import os
import sys

import typer

from baselines.cli import advise, bound, compare, fit, listing, paper, suite, sweep, train
from baselines.common import DEBUG_VARIABLE
from baselines.evaluation import blame
from rental_env.support import MissingExtra, printable

app = typer.Typer(
    help="Benchmark policies for renting out reusable products.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    compare.compare,
    suite.suite,
    bound.bound,
    train.train,
    fit.fit,
    advise.advise,
    paper.paper,
    sweep.sweep,
):
    app.command()(_command)
app.command("list")(listing.show_all)


def main(arguments: list[str] | None = None) -> None:
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="rental-env", obj=sys.argv[1:] if arguments is None else arguments)
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE) or not (lines := blame(error) or _message(error)):
            raise
        print("error: " + "\n  ".join(map(printable, lines)), file=sys.stderr)
        sys.exit(2)


def _message(error: Exception) -> list[str]:
    """One line for bad input, and none for a fault of ours, which keeps its traceback."""
    if isinstance(error, MemoryError):
        return [f"the machine has too little memory for this work. {error}".strip()]
    if isinstance(error, OSError) and error.filename is not None:
        return [f"{error.filename}: {error.strerror}"]
    return [str(error)] if isinstance(error, ValueError | OSError | MissingExtra) else []
