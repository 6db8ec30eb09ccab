"""The result of a fit, and the account of how it was reached."""

import textwrap
from dataclasses import dataclass, field

import pandas as pd

from rental_env.fitting.check import spelt
from rental_env.fitting.notes import in_the_singular
from rental_env.problem import Instance
from rental_env.support import PathLike


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` returns.

    Attributes:
        instance: The fitted problem.
        rentals: Those that were used, with `start` and `length` in seconds from the first period.
            Reservations count from the first check-in day, and include those that were `cancelled`.
        rows: How many the log has.
        left_out: How many of those were not used, by reason.
        assumptions: What the log did not say, and was assumed.
        warnings: What looks wrong.
        summary: The log and the instance in a few sentences.
        check: Rentals, revenue, utilisation, mean length and lead, in the `log` and under
            `offer-all` on the instance. Times are in seconds. Reservations add the share that is
            `cancelled`, and the guests `walked`. A replay has only rentals and revenue.
        past: With `ahead`, the fit of the past days that the forecast follows. The `rentals`, the
            `check` and the plot are of those days.
        books: With `ahead`, the units `booked` for each `date` and `room`, and those that were
            `booked_last_year` at the same distance.
    """

    instance: Instance
    rentals: pd.DataFrame = field(repr=False)
    rows: int
    left_out: dict[str, int]
    assumptions: list[str]
    warnings: list[str]
    summary: list[str]
    check: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    past: Instance | None = field(repr=False, default=None)
    books: pd.DataFrame | None = field(repr=False, default=None)

    def report(self) -> str:
        """All of that as text, as the command prints it."""
        used = self.rows - sum(self.left_out.values())
        sections = {
            f"Used {used:,} of {self.rows:,} rows": self.summary,
            "Left out": [f"{count:,} rows: {why}" for why, count in self.left_out.items()],
            "Assumed": self.assumptions,
            "Warnings": self.warnings,
        }
        blocks = [
            "\n".join([title, *(_bullet(line) for line in lines)])
            for title, lines in sections.items()
            if lines
        ]
        if len(self.check):
            table = self.spelt_check().to_string(col_space=14).splitlines()
            blocks.insert(1, "\n  ".join(["The log beside the fit", *table]))
        return in_the_singular("\n\n".join(blocks))

    def spelt_check(self) -> pd.DataFrame:
        return spelt(self.check)

    def plot(self, path: PathLike, episodes: int = 20) -> None:
        """Draw simulated against observed rentals, occupancy and revenue.

        Reservations add the booking curve, and trips each station's net flow.

        Args:
            path: Ends in .png, .svg or .pdf.
            episodes: How many to simulate.

        Raises:
            ValueError: The path cannot be written.
        """
        from rental_env.fitting.plot import plot_fit  # imports Matplotlib

        plot_fit(self.past or self.instance.without_rows, self.rentals, path, episodes)


def _bullet(line: str) -> str:
    return textwrap.fill(
        line, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
