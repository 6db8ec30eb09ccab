"""The three observations: their spaces, and how a policy reads one back into whole numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from gymnasium import spaces

from rental_env.engine.encoding import read_compact, read_whole, rentals_make_sense
from rental_env.engine.state import WINDOWS, ring_size, unit_counts
from rental_env.problem import Instance
from rental_env.support import Array, Floats, Ints, for_kernel, unknown

KINDS = ("compact", "forecast", "ledger")

Observation = Array | dict[str, Array]


def widths(instance: Instance, kind: str) -> dict[str, int]:
    """The length of each array in an observation."""
    if kind not in KINDS:
        raise ValueError(unknown("observation", kind, KINDS))
    (n, resources), ring = instance.usage.matrix.shape, ring_size(instance)
    compact = 1 + len(instance.types) + resources + (1 + n + WINDOWS * resources if ring else 0)
    if kind != "ledger":
        return {kind: compact + (3 * n + WINDOWS * resources if kind == "forecast" else 0)}
    units = int(unit_counts(instance).sum())
    sizes = {"compact": compact, "rental_start": units, "rental_type": units}
    if ring:
        sizes |= {"booking_lead": ring, "booking_product": ring, "booking_type": ring}
    return sizes


def ledger_scales(instance: Instance) -> dict[str, int]:
    """What each whole number of the ledger, plus 1, is divided by."""
    m, ring = len(instance.types), ring_size(instance)
    scales = {"rental_start": instance.horizon, "rental_type": m}
    if ring:
        scales |= {
            "booking_lead": ring,
            "booking_product": len(instance.products),
            "booking_type": m,
        }
    return scales


def observation_space(instance: Instance, kind: str) -> spaces.Space[Any]:
    boxes: dict[str, spaces.Space[Any]] = {
        key: spaces.Box(0, 1, (width,), np.float32) for key, width in widths(instance, kind).items()
    }
    return spaces.Dict(boxes) if kind == "ledger" else boxes[kind]


def pick(batch: Observation, index: Any) -> Observation:
    """Some rows of a batch of observations."""
    if isinstance(batch, dict):
        return {key: values[index] for key, values in batch.items()}
    return batch[index]


def type_features(instance: Instance) -> Floats:
    """(types, 3 * products): the forecast's fees, attractions and mean durations."""
    fees, means = instance.fees, instance.mean_durations
    scaled = [fees / (fees.max() or 1), instance.demand.attraction, means / means.max()]
    return np.hstack(scaled).astype(np.float32)


def forecast_windows(instance: Instance) -> Ints:
    """A tenth, three tenths and the whole of a typical rental's length."""
    weights = instance.arrival.sum(axis=0)[:, None] * instance.demand.attraction
    typical = np.average(instance.mean_durations, weights=weights if weights.any() else None)
    return np.ceil(np.round(typical * np.array([0.1, 0.3, 1.0]), 6)).astype(np.int64)


@dataclass(frozen=True)
class View:
    """A batch of observations in whole numbers. -1 stands for nobody or nothing.

    Attributes:
        period: (batch,), from 0.
        customer: (batch,): the type.
        stock: (batch, resources): the units on hand. Without `resources`, by product.
        lead: (batch,): the periods until check-in. None without advance booking, as is `desk`.
        desk: (batch,): the product that a guest is checking in to.
        rental_start: (batch, units), product by product. None without a ledger, as are the rest.
        rental_type: (batch, units).
        booking_lead: (batch, longest lead + 1): the periods until each open booking's check-in.
        booking_product: Of the same shape.
        booking_type: Of the same shape.
    """

    period: Ints
    customer: Ints
    stock: Ints
    lead: Ints | None = None
    desk: Ints | None = None
    rental_start: Ints | None = None
    rental_type: Ints | None = None
    booking_lead: Ints | None = None
    booking_product: Ints | None = None
    booking_type: Ints | None = None

    def take(self, rows: Any) -> "View":
        columns = (getattr(self, field.name) for field in fields(self))
        return View(*(None if column is None else column[rows] for column in columns))  # type: ignore[arg-type]


class Reader:
    """Reads one observation or a batch. With `ledger=False`, any of the three kinds will do."""

    def __init__(self, instance: Instance, ledger: bool = False) -> None:
        self._instance, self._ledger = instance, ledger
        self._widths = widths(instance, "ledger")
        self._flat = (self._widths["compact"], widths(instance, "forecast")["forecast"])
        self._ring = ring_size(instance)

    def __call__(self, observation: Any) -> View:
        instance = self._instance
        if self._ledger and not isinstance(observation, Mapping):
            raise ValueError("this policy needs an environment made with observation='ledger'")
        rows = self._rows(flat_part(observation), "the observation", self._flat)
        size, m, n = len(rows), len(instance.types), len(instance.products)
        period, customer = np.empty(size, np.int64), np.empty(size, np.int64)
        stock = np.empty((size, len(instance.capacity)), np.int64)
        bad = read_compact(rows, instance.horizon, m, instance.capacity, period, customer, stock)
        if bad >= 0:
            raise ValueError(f"an observation holds numbers from 0 to 1 (got {rows[bad].tolist()})")
        more: dict[str, Ints] = {}
        if self._ring:
            at = 1 + m + len(instance.capacity)
            desks = rows[:, at + 1 : at + 1 + n]
            longest = np.clip(instance.horizon - 1 - period, 0, self._ring - 1)
            more["lead"] = np.minimum(_whole(rows[:, at], self._ring, "lead"), longest)
            more["desk"] = np.where(desks.any(axis=1), desks.argmax(axis=1), -1)
        if self._ledger:
            for key, scale in ledger_scales(instance).items():
                values = self._rows(observation.get(key), key, (self._widths[key],))
                if len(values) != size:
                    raise ValueError(f"{key} has {len(values)} rows, and compact has {size}")
                more[key] = _whole(values, scale, key, shift=1)
            if not rentals_make_sense(period, more["rental_start"], more["rental_type"]):
                raise ValueError("the ledger has a rental with no type, no start or a future start")
        return View(period, customer, stock, **more)

    def _rows(self, values: Any, name: str, allowed: tuple[int, ...]) -> Floats:
        rows = for_kernel(values, np.float32)
        if rows.ndim not in (1, 2) or rows.shape[-1] not in allowed:
            raise ValueError(
                f"{name} has shape {rows.shape}, but {self._instance.name!r} gives rows of"
                f" {' or '.join(map(str, allowed))} numbers"
            )
        return rows.reshape(-1, rows.shape[-1])


def flat_part(observation: Any) -> Any:
    return observation.get("compact") if isinstance(observation, Mapping) else observation


def _whole(shares: Floats, scale: int, name: str, shift: int = 0) -> Ints:
    numbers = np.empty(shares.shape, np.int32)
    if not read_whole(shares.ravel(), scale, shift, numbers.ravel()):
        raise ValueError(f"{name} holds numbers from 0 to 1 (got {shares.min()} to {shares.max()})")
    return numbers
