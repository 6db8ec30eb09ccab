"""`rental-env fit`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from baselines.cli.log_flags import options_of_fit, with_log_flags
from rental_env.instances import save_instance
from rental_env.support import printable


@with_log_flags
def fit(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The instance file to write, JSON or TOML.")
    ],
    **flags: Any,
) -> None:
    """Fit an instance to a log of past rentals."""
    with options_of_fit(flags, {"--out": out}) as options:
        from rental_env import fitting

        result = fitting.fit(**options)
    save_instance(result.instance, out)
    print(*map(printable, result.report().splitlines()), sep="\n")
    if plot := flags["plot"]:
        result.plot(plot)
    print(printable(f"Wrote {out}{f' and {plot}' if plot else ''}."))
