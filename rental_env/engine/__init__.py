"""Episodes: one compiled, batched transition, and what an agent sees of it and does to it.

`Simulator` is the checked face of the kernels, and `Reader` turns observations back into numbers.
"""

from rental_env.engine.actions import InvalidAction, action_masks, action_width, read_action
from rental_env.engine.availability import available
from rental_env.engine.hindsight import episode_factors, episode_rows, true_instance
from rental_env.engine.info import CANCELLED, CHOSEN, LOST, WALKED, blank_info, info_keys
from rental_env.engine.observing import (
    KINDS,
    History,
    Observation,
    ObservationKind,
    Reader,
    View,
    flat_part,
    forecast_windows,
    joined,
    layout,
    observation_space,
    pick,
    widths,
)
from rental_env.engine.offers import (
    CostOffers,
    FlaggedOffers,
    NumberedOffers,
    best_offers,
    can_sell,
    fees_for,
    made_for,
    plain_action,
)
from rental_env.engine.simulator import (
    Rentals,
    Simulator,
    busy_periods,
    is_sparse,
)
from rental_env.engine.state import (
    Reservations,
    journal_copies,
    mean_customers,
    ring_size,
    state_entries,
    unit_counts,
)
from rental_env.engine.tables import difference_in_shape, tables_of

__all__ = [
    "CANCELLED",
    "CHOSEN",
    "KINDS",
    "LOST",
    "WALKED",
    "CostOffers",
    "FlaggedOffers",
    "History",
    "InvalidAction",
    "NumberedOffers",
    "Observation",
    "ObservationKind",
    "Reader",
    "Rentals",
    "Reservations",
    "Simulator",
    "View",
    "action_masks",
    "action_width",
    "available",
    "best_offers",
    "blank_info",
    "busy_periods",
    "can_sell",
    "difference_in_shape",
    "episode_factors",
    "episode_rows",
    "fees_for",
    "flat_part",
    "forecast_windows",
    "info_keys",
    "is_sparse",
    "joined",
    "journal_copies",
    "layout",
    "made_for",
    "mean_customers",
    "observation_space",
    "pick",
    "plain_action",
    "read_action",
    "ring_size",
    "state_entries",
    "tables_of",
    "true_instance",
    "unit_counts",
    "widths",
]
