"""Choice models: their data, their compiled probabilities and their assortment oracles."""

from rental_env.problem.choice.custom import (
    ChoiceModel,
    OfferFamily,
    OfferRules,
    list_offers,
    substitution_counter_example,
)
from rental_env.problem.choice.demand import Demand
from rental_env.problem.choice.models import AnyChoice, BuiltInModel
from rental_env.problem.choice.packed import GROUP, PackedChoice, grow, is_unrestricted, with_tastes
from rental_env.problem.choice.probabilities import batch_probabilities, choose, probabilities
from rental_env.problem.choice.responses import Responses, respond

__all__ = [
    "GROUP",
    "AnyChoice",
    "BuiltInModel",
    "ChoiceModel",
    "Demand",
    "OfferFamily",
    "OfferRules",
    "PackedChoice",
    "Responses",
    "batch_probabilities",
    "choose",
    "grow",
    "is_unrestricted",
    "list_offers",
    "probabilities",
    "respond",
    "substitution_counter_example",
    "with_tastes",
]
