"""Adds a log's rows to its fitted instance, as the customers of every episode."""

import numpy as np
import pandas as pd

from rental_env.fitting.dated import Bookings
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings
from rental_env.fitting.simulation import enough_episodes
from rental_env.problem import (
    DATED,
    NONE,
    ONE_WAY,
    WALK_IN,
    ByKind,
    Instance,
    usual_fees,
)
from rental_env.support import Floats, derive_seed

_AS_THE_LOG = 0.95  # of its rentals, below which the check says why
_SLACK = 1e-9  # of a period, so that a time on its edge is not rounded into the one before


def with_rows(
    model: Instance, log: Log, rentals: pd.DataFrame, settings: Settings, notes: Notes
) -> Instance:
    rows = _ROWS.of(model)(model, log, rentals)
    # No multiple of a fee of 0 gives another. Only a cancelled row can differ, and it pays nothing.
    is_free = usual_fees(model, rows.to_records(), rows["product"].to_numpy()) == 0
    rows["fee"] = rows["fee"].mask(is_free, 0.0)
    share = settings.share or 1.0
    remedy = "" if settings.gives("capacity") or settings.like else " Give less with --capacity."
    notes.assume(
        "The log lacks those who were turned away, and so do the replay and its model. At the log's"
        f" own capacity, refusing anyone can only lose.{remedy}"
    )
    if share < 1:
        notes.assume(
            f"An episode keeps each row with a chance of {share:g}, and the model's demand is"
            " scaled alike. The capacities are not (--share, --capacity)."
        )
    columns = {name: rows[name].to_numpy() for name in rows}
    return model.replace(replay={"share": share, **columns})


def check_replay(replay: Instance, rentals: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """`check_fit` for a replay, beside the share of the log that an episode keeps."""
    assert replay.replay
    stayed = rentals[~rentals["cancelled"]]
    played = enough_episodes(replay)
    table = {
        "log": np.array([len(stayed), stayed["fee"].sum()]) * replay.replay.share,
        "offer-all": [len(played.rentals.start) / played.episodes, played.revenue],
    }
    if replay.replay.share < 1:
        notes.assume(
            f"The check's column for the log is {replay.replay.share:g} of its figures, as an"
            " episode keeps that share (--share)."
        )
    if table["offer-all"][0] < _AS_THE_LOG * table["log"][0]:
        notes.assume("Offer-all serves fewer than the log, as it has fewer units (--capacity).")
    return pd.DataFrame(table, index=["rentals", "revenue"])


def _spread_over_the_day(midnights: Floats) -> Floats:
    """Random times of day, in the rows' order. Even steps would tell how many more will come."""
    rng = np.random.default_rng(derive_seed("times of day"))
    return np.sort(midnights + rng.random(len(midnights)) * DAY)


def _rows_of_rentals(model: Instance, log: Log, rentals: pd.DataFrame) -> pd.DataFrame:
    rentals = rentals.sort_values("start", kind="stable")
    recorded, lengths = rentals["start"].to_numpy(), rentals["length"].to_numpy()
    starts = _spread_over_the_day(recorded) if log.date_only else recorded
    # A unit is back for the first row that began, by the log, after it had ended.
    successor = np.searchsorted(recorded, recorded + lengths.clip(1e-3))
    ends = np.minimum(starts + lengths, np.append(recorded, np.inf)[successor])

    def period_of(seconds: Floats) -> Floats:
        return np.floor(seconds / (model.period_seconds or 1) + _SLACK).clip(0, model.horizon)

    # The last period takes in what rounding left of the window.
    last = model.horizon - 1
    in_window = ends < log.span
    end = np.where(in_window, period_of(ends).clip(max=last), model.horizon + 1)
    rows = {
        "period": period_of(starts).clip(max=last).astype(int),
        "tie": np.unique(recorded, return_inverse=True)[1],
        "end": np.where(rentals["open"], model.horizon + 1, end).astype(int),
    }
    return rentals[["type", "product", "fee"]].assign(**rows)


def _rows_of_trips(model: Instance, log: Log, rentals: pd.DataFrame) -> pd.DataFrame:
    destination = rentals["destination"].clip(lower=NONE)
    return _rows_of_rentals(model, log, rentals).assign(destination=destination)


def _rows_of_reservations(model: Instance, log: Log, rentals: pd.DataFrame) -> pd.DataFrame:
    stays = model.stays
    assert stays
    whole = Bookings.of(rentals)
    bookings = whole.clipped(stays.longest_lead, stays.longest_stay)
    rows = rentals[["type", "product"]].assign(
        fee=rentals["fee"] * bookings.nights / whole.nights,
        check_in=bookings.day,
        nights=bookings.nights,
        notice=bookings.notice,
    )
    days = bookings.day - bookings.lead + stays.longest_lead
    order = np.lexsort([rentals["start"] - rentals["lead"], days])
    times = _spread_over_the_day(days[order] * DAY) / DAY
    return rows.iloc[order].assign(period=(times * stays.periods_per_day).astype(int))


_ROWS = ByKind(
    "the rows of a replay",
    {WALK_IN: _rows_of_rentals, DATED: _rows_of_reservations, ONE_WAY: _rows_of_trips},
)
