"""The problem as validated, immutable data: products, customer types, durations and choice.

It says what can happen, and holds no episode.
"""

from rental_env.problem.choice import (
    BuiltInModel,
    ChoiceModel,
    Demand,
    OfferFamily,
    PackedChoice,
    choose,
    grow,
    list_offers,
    probabilities,
    substitution_counter_example,
)
from rental_env.problem.files import InstanceLike, load_instance, save_instance
from rental_env.problem.instance import Instance
from rental_env.problem.survival_curves import (
    SurvivalCurves,
    duration_at,
    pack_curves,
    survival,
    table_length,
)

__all__ = [
    "BuiltInModel",
    "ChoiceModel",
    "Demand",
    "Instance",
    "InstanceLike",
    "OfferFamily",
    "PackedChoice",
    "SurvivalCurves",
    "choose",
    "duration_at",
    "grow",
    "list_offers",
    "load_instance",
    "pack_curves",
    "probabilities",
    "save_instance",
    "substitution_counter_example",
    "survival",
    "table_length",
]
