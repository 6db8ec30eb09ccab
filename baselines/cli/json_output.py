"""With `--json`, standard output has only the JSON. All else goes to standard error."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Annotated, Any, TextIO

import typer

_STDOUT = 1
_STDERR = 2
_for_json: ContextVar[TextIO] = ContextVar("for_json")


@contextlib.contextmanager
def _diverting_output(for_good: bool) -> Iterator[None]:
    """Native code and other processes write to the descriptor, so that is diverted too."""
    usual = sys.stdout
    usual.flush()
    with os.fdopen(os.dup(_STDOUT), "w") as original, contextlib.redirect_stdout(sys.stderr):
        os.dup2(_STDERR, _STDOUT)
        _for_json.set(original if usual is sys.__stdout__ else usual)
        try:
            yield
        finally:
            usual.flush()
            if not for_good:
                os.dup2(original.fileno(), _STDOUT)


def _if_asked(context: typer.Context, as_json: bool) -> bool:
    if as_json:
        # A policy's threads and exit handlers may still print after the command.
        is_the_whole_program = context.obj == sys.argv[1:]
        context.with_resource(_diverting_output(for_good=is_the_whole_program))
    return as_json


JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.", callback=_if_asked)]


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), file=_for_json.get(), flush=True)
