"""With `--json`, standard output has only the JSON. All else goes to standard error."""

import atexit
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
def _diverting_output() -> Iterator[None]:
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
            os.dup2(original.fileno(), _STDOUT)
            if usual is sys.__stdout__:
                atexit.register(_divert_for_good)  # it runs before a policy's own exit handlers


def _divert_for_good() -> None:
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os.dup2(_STDERR, _STDOUT)


def _if_asked(context: typer.Context, as_json: bool) -> bool:
    if as_json:
        context.with_resource(_diverting_output())
    return as_json


JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.", callback=_if_asked)]


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), file=_for_json.get(), flush=True)
