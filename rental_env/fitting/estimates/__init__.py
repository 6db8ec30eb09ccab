"""From clean rows to the parts of an instance. `dated` and `trips` build on these."""

from rental_env.fitting.estimates.arrivals import bin_widths, estimate_arrivals, explain_turned_away
from rental_env.fitting.estimates.capacities import (
    estimate_stock,
    given_capacities,
    tell_capacities,
    warn_of_excess,
)
from rental_env.fitting.estimates.choice_weights import assumed_no_purchase, estimate_choice
from rental_env.fitting.estimates.cuts import split_rentals
from rental_env.fitting.estimates.periods import CROWDED, choose_period, tabulate_arrivals
from rental_env.fitting.estimates.rates import (
    MOST_CORRECTION,
    PER_BIN,
    Rate,
    RateFit,
    Season,
    shrunk_rates,
)
from rental_env.fitting.estimates.terms import estimate_terms, rounded_fee

__all__ = [
    "CROWDED",
    "MOST_CORRECTION",
    "PER_BIN",
    "Rate",
    "RateFit",
    "Season",
    "assumed_no_purchase",
    "bin_widths",
    "choose_period",
    "estimate_arrivals",
    "estimate_choice",
    "estimate_stock",
    "estimate_terms",
    "explain_turned_away",
    "given_capacities",
    "rounded_fee",
    "shrunk_rates",
    "split_rentals",
    "tabulate_arrivals",
    "tell_capacities",
    "warn_of_excess",
]
