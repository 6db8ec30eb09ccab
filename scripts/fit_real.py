"""Fits the models that ship with the suite `real`: python -m scripts.fit_real [HOTELS.csv]

They are part of its tasks, so only a new version of the suite may fit them again. Each is of one
past window. The whole past year decides how the types are split, so that all have the same types.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

from baselines.experiments.suite.real import hotels, windows
from baselines.experiments.suite.versions import write_data
from rental_env import Instance
from rental_env.fitting import fit

_ROOMS = 32
_OVERBOOK = 0.25
_WALK = 3  # mean nights
_ABOVE_THE_DEAREST = 1.005  # an instance does not let a walk cost less than a night
_PERIODS_A_DAY = 48
_COLUMNS = {
    "start": "arrive",
    "length": "nights",
    "lead": "lead",
    "type": "segment",
    "fee": "rate",
    "fee_per": "night",
    "cancelled_on": "cancelled_on",
}


def _fitted(rows: pd.DataFrame, task: str, days: int, **options: Any) -> Instance:
    """Of the bookings with a check-in on the first `days` days."""
    first = pd.Timestamp(hotels.FIRST_DAY)
    arrive = first + pd.to_timedelta(rows["day"], "D")
    cancelled_on = (arrive - pd.to_timedelta(rows["notice"], "D")).where(rows["notice"] >= 0)
    log = rows.assign(arrive=arrive, rate=rows["cents"] / 100, cancelled_on=cancelled_on)
    options |= {"since": first.date(), "until": (first + pd.Timedelta(days=days - 1)).date()}
    options |= {"reservations": True, "replay": True, "share": windows.SHARES[task]}
    return fit(log, **_COLUMNS, **options, capacity=_ROOMS, no_purchase=0).instance.without_rows


def _shape(bookings: pd.DataFrame, task: str) -> Instance:
    """A window with the past year's types, and no demand."""
    rows = bookings[bookings["hotel"] == hotels.HOTELS[task]]
    year = _fitted(rows, task, windows.WINDOWS * windows.DAYS, overbook=_OVERBOOK)
    assert year.calendar
    calendar = {"days": windows.DAYS, "periods_per_day": _PERIODS_A_DAY, "rates": None}
    return year.replace(
        calendar=year.calendar.model_dump() | calendar,
        period_seconds=86_400 / _PERIODS_A_DAY,
        types=[x.model_dump() | {"requests": np.zeros(windows.DAYS)} for x in year.types],
    )


def _model(bookings: pd.DataFrame, task: str, window: int, shape: Instance) -> Instance:
    rows = windows.rows_of(bookings, task, window)
    model = _fitted(rows, task, windows.DAYS, like=shape, name=f"{task}, window {window + 1}")
    assert model.calendar
    assert model.stays
    mean_night = np.average(rows["cents"], weights=rows["nights"]) / 100
    dearest = model.fees.max() * model.stays.rates.max()
    walk_cost = round(max(_WALK * mean_night, _ABOVE_THE_DEAREST * dearest), 2)
    return model.replace(calendar=model.calendar.model_dump() | {"walk_cost": walk_cost})


def main(data: str | None = None) -> None:
    bookings = hotels.bookings(data)
    models = {}
    for task in hotels.HOTELS:
        shape = _shape(bookings, task)
        own = [_model(bookings, task, window, shape) for window in range(windows.WINDOWS)]
        models[task] = [model.to_dict() for model in own]
    write_data(windows.MODELS, models)


if __name__ == "__main__":
    main(*sys.argv[1:])
