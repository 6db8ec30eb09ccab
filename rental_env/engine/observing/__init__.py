"""What an agent sees: `Observer` writes a state into observations, and `Reader` reads them back."""

from rental_env.engine.observing.history import History, count_offers
from rental_env.engine.observing.kinds import (
    KINDS,
    Observation,
    ObservationKind,
    flat_part,
    joined,
    layout,
    observation_space,
    pick,
    widths,
)
from rental_env.engine.observing.observer import Observer, forecast_windows
from rental_env.engine.observing.reader import Reader, View

__all__ = [
    "KINDS",
    "History",
    "Observation",
    "ObservationKind",
    "Observer",
    "Reader",
    "View",
    "count_offers",
    "flat_part",
    "forecast_windows",
    "joined",
    "layout",
    "observation_space",
    "pick",
    "widths",
]
