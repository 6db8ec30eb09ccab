"""Cuts a hotel's bookings into windows of four weeks, and makes a replay of each.

The models ship, so that no later change to `fit` can change a task. scripts/fit_real makes them.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from baselines.experiments.suite.real.hotels import HOTELS, LONGEST_LEAD
from baselines.experiments.suite.versions import DATA, read_data
from rental_env.instances import load_instance
from rental_env.problem import Band, Instance
from rental_env.support import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas

DAYS = 28  # of check-in, in a window
WINDOWS = 13  # in a year. The first year's are the past, and the second's are scored.
SHARES = {"resort": 0.3, "city": 0.26}  # of the rows, that an episode keeps
MODELS = DATA / "models-real.json.gz"
_DAY = 86_400  # seconds
_NO_MATCH = 1e9  # further than any two fees are apart


@functools.cache
def models(task: str) -> tuple[Instance, ...]:
    """The fit of each past window."""
    return tuple(map(load_instance, read_data(MODELS)[task]))


def rows_of(bookings: "pandas.DataFrame", task: str, window: int) -> "pandas.DataFrame":
    """With the days from the window's first."""
    rows = bookings[(bookings["hotel"] == HOTELS[task]) & (bookings["day"] // DAYS == window)]
    return rows.assign(day=rows["day"] % DAYS)


def replay_of(model: Instance, rows: "pandas.DataFrame", share: float) -> Instance:
    """A log has no time of day, so every request comes at noon."""
    assert model.stays
    made = rows["day"] - rows["lead"] + LONGEST_LEAD
    rows = rows.assign(made=made).sort_values("made", kind="stable")
    periods = model.stays.periods_per_day
    fees = (rows["cents"] * rows["nights"] / 100).to_numpy()
    replay = {
        "share": share,
        "period": rows["made"].to_numpy() * periods + periods // 2,
        "type": _types(model, rows, fees),
        "product": np.zeros(len(rows), int),
        "fee": fees,
        "check_in": rows["day"].to_numpy(),
        "nights": rows["nights"].to_numpy(),
        "notice": rows["notice"].to_numpy(),
    }
    return model.replace(replay=replay)


def _types(model: Instance, rows: "pandas.DataFrame", fees: Floats) -> Ints:
    """Of the types for a row's segment and lead, the one whose fee is nearest to the row's.

    So the type says nothing of the row's own window. Any type will do for a new segment.
    """
    assert model.stays
    usual = model.fees * model.stays.fee_factor[rows["day"], rows["nights"]]  # (types, rows)
    apart = np.maximum(usual / fees, fees / usual)
    for z, customer in enumerate(model.types):
        part = customer.part
        matches = (rows["segment"] == (part.of if part else customer.name)).to_numpy()
        if part and part.lead:
            matches = matches & _within(rows["lead"].to_numpy() * _DAY, part.lead)
        apart[z, ~matches] += _NO_MATCH
    return apart.argmin(axis=0)


def _within(values: Ints, band: Band) -> Bools:
    over = -np.inf if band.over is None else band.over
    up_to = np.inf if band.up_to is None else band.up_to
    return (over < values) & (values <= up_to)
