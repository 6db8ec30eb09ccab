"""The rows that a business would log if its fitted instance were true."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rental_env.engine import CANCELLED, CHOSEN, Reservations, Simulator
from rental_env.fitting.simulation import start
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, Ints

_BATCH = 24  # episodes


def simulated_rows(instance: Instance, with_offers: bool) -> Iterator[pd.DataFrame]:
    """Those of one episode after another, with everything on offer.

    A row is a product that was `chosen`, or `with_offers` one that was shown to a `request`.
    Its `start`, `lead`, `length` and `notice` are in periods, or with a calendar in days.
    """
    for batch in itertools.count():
        simulator, everything = start(instance, _BATCH, "logs", batch)
        rows = _requests(simulator, everything, with_offers)
        if not instance.calendar:
            rows = _with_lengths(rows, simulator)
        for copy in range(simulator.copies):
            yield rows[rows["copy"] == copy].reset_index(drop=True)


def _requests(simulator: Simulator, everything: Bools, with_offers: bool) -> pd.DataFrame:
    book = simulator.reservations
    asked: dict[str, Ints] = {}
    steps = []
    cancelled_on = np.full(
        (simulator.copies, simulator.instances[0].horizon if book else 0), np.nan
    )

    def decide() -> Bools:
        asked.update(_who_asks(simulator))
        return everything

    for _, _, info in simulator.run(decide, skip=True):
        listed = np.arange(simulator.shown.shape[1]) == info[CHOSEN][:, None]
        if with_offers:
            listed |= simulator.shown & (asked["type"][:, None] >= 0)
        copy, product = np.nonzero(listed)
        own = {name: values[copy] for name, values in asked.items()}
        steps.append(
            own | {"copy": copy, "product": product, "chosen": product == info[CHOSEN, copy]}
        )
        if book and info[CANCELLED].any():
            _note_cancellations(book, asked["start"] - asked["lead"], cancelled_on)
    rows = pd.DataFrame({name: np.concatenate([x[name] for x in steps]) for name in steps[0]})
    if book:
        rows["notice"] = rows["start"] - cancelled_on[rows["copy"], rows["request"]]
    return rows


def _who_asks(simulator: Simulator) -> dict[str, Ints]:
    period = simulator.state.period.astype(np.int64)
    asked = {"request": period, "type": simulator.askers(), "start": period, "lead": 0 * period}
    if bookings := simulator.bookings:
        asked |= {"start": period + bookings.lead, "lead": bookings.lead.copy()}
    if book := simulator.reservations:
        asked["start"] = book.check_in.copy()
        asked["lead"] = book.check_in - book.day
        asked["length"] = book.nights.copy()
    return asked


def _note_cancellations(book: Reservations, today: Ints, cancelled_on: Floats) -> None:
    """A booking that has just ended keeps its record, but for the type."""
    is_used = np.arange(book.entries.shape[1]) < book.used[:, None]
    copy, slot = np.nonzero(is_used & (book.entries["type"] < 0) & (book.entries["shows"] == 0))
    period = book.entries["period"][copy, slot]
    cancelled_on[copy, period] = np.fmin(cancelled_on[copy, period], today[copy])


def _with_lengths(rows: pd.DataFrame, simulator: Simulator) -> pd.DataFrame:
    """Guests are served in the order of their bookings. One who found no unit is in no log."""
    keys = ["copy", "type", "product", "start"]
    rentals = pd.DataFrame(simulator.rentals()._asdict())
    rentals["turn"] = rentals.groupby(keys).cumcount()
    rows["turn"] = rows[rows["chosen"]].groupby(keys).cumcount().reindex(rows.index, fill_value=-1)
    rows = rows.merge(rentals, "left", [*keys, "turn"])
    rows = rows[~rows["chosen"] | rows["due"].notna()]
    return rows.assign(length=rows["due"] - rows["start"], destination=rows["to"])
