"""From columns to rentals: which rows count, when each began, how long it lasted, what it paid."""

from rental_env.fitting.rows.fees import total_fees
from rental_env.fitting.rows.log import Log, read_log
from rental_env.fitting.rows.stations import COORDINATES
from rental_env.fitting.rows.supply import Supply

__all__ = ["COORDINATES", "Log", "Supply", "read_log", "total_fees"]
