"""From rentals to an instance's parameters: arrivals, choice, durations and capacities."""

from rental_env.fitting.estimates.arrivals import estimate_arrivals
from rental_env.fitting.estimates.capacities import estimate_capacities
from rental_env.fitting.estimates.choice_weights import estimate_choice
from rental_env.fitting.estimates.lengths import Lengths

__all__ = ["Lengths", "estimate_arrivals", "estimate_capacities", "estimate_choice"]
