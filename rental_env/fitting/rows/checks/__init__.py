"""General checks of the rentals that were read. Each names the flag that settles its doubt."""

from rental_env.fitting.rows.checks.every_check import Seen, check_rentals
from rental_env.fitting.rows.checks.meanings import looks_like_currencies
from rental_env.fitting.rows.checks.outliers import overlong

__all__ = ["Seen", "check_rentals", "looks_like_currencies", "overlong"]
