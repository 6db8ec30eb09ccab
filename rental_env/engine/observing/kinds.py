"""The kinds of observation, and their spaces."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from gymnasium import spaces

from rental_env.engine.observing.history import history_width
from rental_env.engine.state import WINDOWS, ring_size, unit_counts
from rental_env.problem import Instance
from rental_env.support import Array, unknown

ObservationKind = Literal["compact", "forecast", "history", "ledger"]
KINDS: tuple[str, ...] = get_args(ObservationKind)

Observation = Array | dict[str, Array]


def widths(instance: Instance, kind: str) -> dict[str, int]:
    """The length of each array in an observation."""
    if kind not in KINDS:
        raise ValueError(unknown("observation", kind, KINDS))
    (n, resources), ring = instance.usage.matrix.shape, ring_size(instance)
    compact = 1 + len(instance.types) + resources + (1 + n + WINDOWS * resources if ring else 0)
    if kind != "ledger":
        forecast = compact + 3 * n + WINDOWS * resources
        flat = {
            "compact": compact,
            "forecast": forecast,
            "history": forecast + history_width(instance),
        }
        return {kind: flat[kind]}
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


def flat_part(observation: Any) -> Any:
    return observation.get("compact") if isinstance(observation, Mapping) else observation
