"""Other instances that the same business might have been fitted as. They show the fit's error."""

from rental_env.fitting.doubt.assumptions import under_other_assumptions
from rental_env.fitting.doubt.refits import refits

__all__ = ["refits", "under_other_assumptions"]
