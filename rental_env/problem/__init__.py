"""The problem as validated, immutable data: products, customer types, durations and choice.

It says what can happen, and holds no episode.
"""

from rental_env.problem.choice import (
    GROUP,
    BuiltInModel,
    ChoiceModel,
    Demand,
    OfferFamily,
    OfferRules,
    PackedChoice,
    Responses,
    batch_probabilities,
    choose,
    grow,
    is_unrestricted,
    list_offers,
    probabilities,
    respond,
    substitution_counter_example,
    with_tastes,
)
from rental_env.problem.drivers import add_drivers
from rental_env.problem.durations import Duration, Table
from rental_env.problem.files import InstanceLike, read_instance, write_instance
from rental_env.problem.instance import Instance
from rental_env.problem.kinds import BOOKING, DATED, KINDS_OF_INSTANCE, ONE_WAY, WALK_IN, ByKind
from rental_env.problem.menus import with_menus
from rental_env.problem.realisation import Factors, realised, stretched_survival, with_demand
from rental_env.problem.records import (
    MOST_OVERBOOKED,
    Band,
    Calendar,
    CustomerType,
    ForecastError,
    Part,
)
from rental_env.problem.replay import NONE, ROW, Replay, fee_levels, usual_fees
from rental_env.problem.routes import PackedRoutes, Routes, pack_routes
from rental_env.problem.start import (
    Holdings,
    chances_to_stand,
    guests_by_night,
    is_overbooked,
    units_by_night,
)
from rental_env.problem.stays import Stays, overbooked
from rental_env.problem.survival_curves import (
    NEVER,
    SurvivalCurves,
    age_at,
    duration_at,
    entry_at,
    pack_curves,
    place_of,
    still_out,
    still_out_table,
    survival,
    table_length,
)
from rental_env.problem.usage import AMOUNT, RESOURCE

__all__ = [
    "AMOUNT",
    "BOOKING",
    "DATED",
    "GROUP",
    "KINDS_OF_INSTANCE",
    "MOST_OVERBOOKED",
    "NEVER",
    "NONE",
    "ONE_WAY",
    "RESOURCE",
    "ROW",
    "WALK_IN",
    "Band",
    "BuiltInModel",
    "ByKind",
    "Calendar",
    "ChoiceModel",
    "CustomerType",
    "Demand",
    "Duration",
    "Factors",
    "ForecastError",
    "Holdings",
    "Instance",
    "InstanceLike",
    "OfferFamily",
    "OfferRules",
    "PackedChoice",
    "PackedRoutes",
    "Part",
    "Replay",
    "Responses",
    "Routes",
    "Stays",
    "SurvivalCurves",
    "Table",
    "add_drivers",
    "age_at",
    "batch_probabilities",
    "chances_to_stand",
    "choose",
    "duration_at",
    "entry_at",
    "fee_levels",
    "grow",
    "guests_by_night",
    "is_overbooked",
    "is_unrestricted",
    "list_offers",
    "overbooked",
    "pack_curves",
    "pack_routes",
    "place_of",
    "probabilities",
    "read_instance",
    "realised",
    "respond",
    "still_out",
    "still_out_table",
    "stretched_survival",
    "substitution_counter_example",
    "survival",
    "table_length",
    "units_by_night",
    "usual_fees",
    "with_demand",
    "with_menus",
    "with_tastes",
    "write_instance",
]
