"""The `rental-env` command. Each command imports what it needs when it runs, to start quickly."""

import os
import sys

import typer

from baselines.cli import bound, compare, fit, listing, paper, sweep, train
from baselines.evaluation.tables import printable
from rental_env.extras import MissingExtra

app = typer.Typer(
    help="Benchmark policies for renting out reusable products.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (compare.compare, bound.bound, train.train, fit.fit, paper.paper, sweep.sweep):
    app.command()(_command)
app.command("list")(listing.show_all)


def main(arguments: list[str] | None = None) -> None:
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="rental-env")
    except (ValueError, OSError, MissingExtra) as error:
        if os.environ.get("RENTAL_ENV_DEBUG"):
            raise
        named = isinstance(error, OSError) and error.filename is not None
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        print(f"error: {printable(message)}", file=sys.stderr)
        sys.exit(2)
