"""From clean rows to the parts of an instance."""

from rental_env.fitting.estimates.arrivals import estimate_arrivals
from rental_env.fitting.estimates.capacities import estimate_stock
from rental_env.fitting.estimates.choice_weights import estimate_choice
from rental_env.fitting.estimates.segments import split_types
from rental_env.fitting.estimates.terms import estimate_terms

__all__ = [
    "estimate_arrivals",
    "estimate_choice",
    "estimate_stock",
    "estimate_terms",
    "split_types",
]
