"""What each rental paid in total."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows.expressions import apply_fee_rule
from rental_env.fitting.settings import DAY, Settings, seconds_in
from rental_env.support import Floats


def total_fees(rentals: pd.DataFrame, seconds: Floats, settings: Settings, notes: Notes) -> Floats:
    """`seconds` is each rental's whole length, estimated for those still open."""
    if settings.reservations and not (settings.fee or settings.fee_rule):
        notes.assume("Every night pays 1, so revenue counts nights (--fee or --fee-rule).")
        return seconds / DAY
    if not (settings.fee or settings.fee_rule):
        notes.assume("Every rental pays 1, so revenue counts rentals (--fee or --fee-rule).")
        return np.ones(len(rentals))
    if not (settings.reservations or settings.replay):
        notes.assume(
            "A rental pays the mean fee of its type and product, however long it turns out to last."
        )
    # An open rental's expected length need not be whole.
    nights = np.maximum(np.where(rentals["open"], seconds / DAY, rentals["nights"]), 1)
    if settings.fee_rule:
        return apply_fee_rule(settings.fee_rule, seconds, nights)
    fee = rentals["fee"]
    if fee.isna().all():
        raise ValueError(f"column {settings.fee!r} holds no fee for any rental")
    if fee.isna().any():
        if count := int((fee.isna() & ~rentals["cancelled"]).sum()):
            notes.assume(f"{count:,} rentals with no fee paid the mean of their type and product.")
        for keys in [rentals["type"], rentals["product"]], rentals["product"]:
            fee = fee.fillna(fee.groupby(keys).transform("mean"))
    rates = fee.fillna(fee.mean()).to_numpy()
    if not settings.fee_per:
        return rates
    if settings.fee_per.strip().lower() in ("night", "nights"):
        return rates * nights
    units = seconds / seconds_in(settings.fee_per)
    if (units % 1 != 0)[~rentals["open"]].any():
        notes.assume(
            f"Part of the time {settings.fee_per!r} is charged in proportion, not rounded up."
        )
    return rates * units
