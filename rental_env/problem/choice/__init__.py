"""Choice models: their data, their compiled probabilities and their assortment oracles."""

from rental_env.problem.choice.custom import (
    ChoiceModel,
    OfferFamily,
    list_offers,
    substitution_counter_example,
)
from rental_env.problem.choice.demand import Demand
from rental_env.problem.choice.models import AnyChoice, BuiltInModel
from rental_env.problem.choice.packed import PackedChoice, grow
from rental_env.problem.choice.probabilities import choose, probabilities

__all__ = [
    "AnyChoice",
    "BuiltInModel",
    "ChoiceModel",
    "Demand",
    "OfferFamily",
    "PackedChoice",
    "choose",
    "grow",
    "list_offers",
    "probabilities",
    "substitution_counter_example",
]
