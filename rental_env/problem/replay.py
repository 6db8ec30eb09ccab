"""The rows of a log, as the customers of an instance."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from rental_env.problem.kinds import DATED, ONE_WAY, WALK_IN, ByKind
from rental_env.support import (
    Amount,
    Array,
    Bools,
    Floats,
    Ints,
    Probability,
    Record,
    Some,
    check_length,
    frozen,
    limits,
)

if TYPE_CHECKING:
    from rental_env.problem.instance import Instance

MOST_ROWS_A_PERIOD = 4  # on average, since an episode's state needs a known size
NONE = -1  # as a row's `notice` or `destination`

# A row as the engine and the bound read it. A field that its kind lacks is 0, or `NONE`.
ROW = np.dtype(
    [
        ("fee_level", np.float64),  # its fee, as a multiple of what the model asks for the same
        ("period", np.int32),
        ("tie_start", np.int32),  # the first of the rows that came at the same recorded time
        ("tie_size", np.int32),
        ("type", np.int32),
        ("product", np.int32),
        ("end", np.int32),
        ("destination", np.int32),
        ("check_in", np.int32),
        ("nights", np.int32),
        ("notice", np.int32),
    ],
    align=True,
)

_Number = Annotated[int, Field(strict=True, ge=NONE, le=limits.HORIZON)]
_COLUMNS = ByKind(
    "a replay",
    {
        WALK_IN: ("tie", "end"),
        DATED: ("check_in", "nights", "notice"),
        ONE_WAY: ("tie", "end", "destination"),
    },
)


class Replay(Record):
    """A list for each column, in the order in which the rows came."""

    share: Annotated[Probability, Field(gt=0)] = 1.0
    period: Some[_Number]
    type: Some[_Number]
    product: Some[_Number]
    fee: Some[Amount]
    tie: Some[_Number] | None = None
    end: Some[_Number] | None = None
    destination: Some[_Number] | None = None
    check_in: Some[_Number] | None = None
    nights: Some[_Number] | None = None
    notice: Some[_Number] | None = None

    def __repr__(self) -> str:
        return f"<Replay of {len(self.period):,} rows>"


def check_kind(instance: "Instance") -> None:
    if instance.kind not in _COLUMNS.kinds:
        raise ValueError(f"own_fees and replay: they do not apply to {instance.kind}")
    if instance.replay and instance.forecast_error:
        raise ValueError("forecast_error: it does not apply to a replay, whose rows are the truth")


def tabulate(replay: Replay, instance: "Instance") -> Array:
    """The rows as `ROW` records. A `ValueError` names the first entry that is not valid."""
    rows = _as_records(replay, _COLUMNS.of(instance), instance.kind)
    limits.check_size("period: the number of rows", len(rows), instance.most_customers)
    _require_within(rows, "period", 0, instance.horizon - 1)
    _require_rising("period", rows["period"])
    _require_within(rows, "type", 0, len(instance.types) - 1)
    _require_within(rows, "product", 0, len(instance.products) - 1)
    if stays := instance.stays:
        ties = stays.day_of(rows["period"])
        latest = np.minimum(ties + stays.longest_lead, stays.days - 1)
        _require_within(rows, "check_in", ties.clip(0), latest)
        _require_within(rows, "nights", 1, stays.longest_stay)
        _require_within(rows, "notice", NONE, rows["check_in"] - ties)
    else:
        ties = np.array(replay.tie)
        _require_rising("tie", ties)
        _require_within(rows, "end", 0, limits.HORIZON)
        _require_within(rows, "destination", NONE, len(instance.capacity) - 1)
        _check_moves(rows, instance)
    rows["tie_start"] = np.searchsorted(ties, ties)
    rows["tie_size"] = np.searchsorted(ties, ties, side="right") - rows["tie_start"]
    fees = np.array(replay.fee)
    usual = usual_fees(instance, rows, rows["product"])
    _require("fee", (usual > 0) | (fees == usual), "needs a fee above 0 for its type and product")
    rows["fee_level"] = fee_levels(instance, rows, fees)
    return frozen(rows, ROW)


def usual_fees(instance: "Instance", rows: Array, products: Ints) -> Floats:
    """What the model asks of each row for this product, for the whole of any stay."""
    fees = instance.fees[rows["type"], products]
    if instance.stays:
        return fees * instance.stays.fee_factor[rows["check_in"], rows["nights"]]
    return fees


def fee_levels(instance: "Instance", rows: Array, fees: Floats) -> Floats:
    """What each row paid, as a multiple of what the model asks for the same."""
    usual = usual_fees(instance, rows, rows["product"])
    return np.divide(fees, usual, out=np.ones(len(fees)), where=usual > 0)


def _as_records(replay: Replay, own_columns: tuple[str, ...], kind: str) -> Array:
    needed = ("period", "type", "product", "fee", *own_columns)
    rows = np.zeros(len(replay.period), ROW)
    rows["destination"] = NONE
    rows["notice"] = NONE
    for name, values in replay:
        if isinstance(values, tuple) and name not in needed:
            raise ValueError(f"{name}: it does not apply to {kind}")
    for name in needed:
        values = getattr(replay, name)
        if values is None:
            raise ValueError(f"{name}: is missing")
        check_length(name, values, len(rows), per="row")
        if name not in ("fee", "tie"):
            rows[name] = values
    return rows


def _check_moves(rows: Array, instance: "Instance") -> None:
    """An observation has room only for the moves that the model knows."""
    moved = rows["destination"] != NONE
    if not instance.routes or not moved.any():
        return
    if (instance.usage.matrix.sum(axis=1) > 1).any():
        raise ValueError("destination: a trip moves one unit, and some product takes several")
    origins = instance.routes.origin[rows["product"]]
    stations = instance.routes.stations
    known = stations[origins] & stations[rows["destination"]]
    moved &= rows["destination"] != origins
    _require("destination", known | ~moved, "should be a move between stations of `returns_to`")


def _require_within(rows: Array, name: str, lowest: Any, highest: Any) -> None:
    values = rows[name]
    for k in np.flatnonzero((values < lowest) | (values > highest))[:1]:
        low, high = (np.broadcast_to(limit, len(rows))[k] for limit in (lowest, highest))
        raise ValueError(f"{name}[{k}]: should be from {low} to {high} (got {values[k]})")


def _require_rising(name: str, values: Ints) -> None:
    _require(name, np.diff(values, prepend=values[0]) >= 0, "should not be below the entry before")


def _require(name: str, valid: Bools, rule: str) -> None:
    if not valid.all():
        raise ValueError(f"{name}[{valid.argmin()}]: {rule}")
