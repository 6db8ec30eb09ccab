"""Runs the checks. If the fit then differs from the log, the first cause found is the one given."""

from typing import NamedTuple

import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import Clock, Table, joined
from rental_env.fitting.rows.checks.meanings import (
    check_currencies,
    suggest_reservations,
    warn_of_counts,
    warn_of_ends,
)
from rental_env.fitting.rows.checks.outliers import (
    warn_of_free_rows,
    warn_of_lost_units,
    warn_of_typos,
)
from rental_env.fitting.rows.checks.quiet_times import warn_of_quiet_times
from rental_env.fitting.rows.checks.repeats import find_batches, warn_of_repeats
from rental_env.fitting.rows.checks.shared_units import warn_of_shared_units
from rental_env.fitting.settings import Settings


class Seen(NamedTuple):
    rentals: pd.DataFrame  # by line. Their starts count from `since`.
    products: list[str]
    since: float
    until: float
    saved: float


def check_rentals(
    seen: Seen, table: Table, clock: Clock, settings: Settings, notes: Notes
) -> pd.Series:
    """Returns which of the rentals are in a batch, with one start for them all."""
    rentals = seen.rentals
    date_only = clock.date_only["start"]
    if count := int(rentals["open"].sum()):
        notes.assume(
            f"{count:,} rentals had not ended by {clock.spell(seen.saved)} (--as-of). Each"
            " counts as lasting at least until then."
        )
    check_currencies(rentals, table, settings, notes)
    warn_of_counts(rentals, table, settings, notes)
    warn_of_ends(rentals, table, clock, settings, notes)
    warn_of_shared_units(rentals, seen.products, seen.until - seen.since, settings, notes)
    warn_of_typos(rentals, settings, notes)
    warn_of_free_rows(rentals, settings, notes)
    warn_of_quiet_times(rentals, seen.products, (seen.since, seen.until), clock, settings, notes)
    warn_of_lost_units(rentals, settings, notes)
    in_a_batch = pd.Series(False, rentals.index)
    if not date_only:
        cells = joined(table.parts(settings.start)).rename(settings.start)
        in_a_batch = find_batches(rentals, cells, notes)
    if not settings.id:
        warn_of_repeats(rentals[~in_a_batch], table, notes)
    suggest_reservations(rentals, date_only, table, settings, notes)
    return in_a_batch
