"""Runs the parts that are named, and exits with 1 if a target is missed."""

import importlib
from typing import Annotated

import typer

from baselines.evaluation import print_table

QUICK = "speed", "lp", "commands", "horizons", "fit"
SLOW = (
    "reservations",
    "trips",
    "city",
    "ceilings",
    "replays",
    "real",
    "advice",
    "verdicts",
    "today",
    "networks",
    "lookahead",
    "learning",
)


def main(
    parts: Annotated[
        list[str] | None,
        typer.Argument(help=f"Default: {' '.join(QUICK)}. Also, slowly: {' '.join(SLOW)}."),
    ] = None,
) -> None:
    for part in parts or []:
        if part not in QUICK + SLOW:
            raise typer.BadParameter(f"no part is called {part!r}")
    missed = False
    for part in parts or QUICK:
        print(f"\n{part}\n", flush=True)
        figures = list(importlib.import_module(f"benchmarks.{part}").run())
        print_table(["what", "measured", "target", ""], (figure.row() for figure in figures))
        missed |= not all(figure.met for figure in figures)
    raise typer.Exit(int(missed))


if __name__ == "__main__":
    typer.run(main)
