"""What each rental paid in total."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows.expressions import apply_fee_rule
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import DAY, Settings, seconds_in
from rental_env.support import Floats, limits, money_style


def read_fees(
    rows: pd.DataFrame, selection: Selection, settings: Settings, notes: Notes
) -> pd.Series:
    """As written. Without a column, or where it is not the price of the rental, they are NaN."""
    if not settings.fee:
        return pd.Series(np.nan, rows.index)
    amounts = selection.total(settings.fee)
    amounts = amounts._replace(unreadable=amounts.unreadable & ~rows["cancelled"])
    fees = selection.readable(amounts, settings.fee, "a number")
    selection.drop(rows["chosen"] & (fees > limits.MAGNITUDE), f"a fee above {limits.MAGNITUDE:g}")
    # A rate stays on a row that is cancelled. A total is often replaced by a charge, or refunded.
    is_a_price = ~rows["cancelled"] | ((fees > 0) if settings.fee_per else False)
    if not settings.fee_per and (amount := selection.amount_in(rows["cancelled"], settings.fee)):
        notes.assume(
            f"Cancelled rows have {amount:{money_style(amount)}} in {settings.fee!r}. That is left"
            " out of the revenue and the prices, since it may be a charge, and in the model whoever"
            " cancels pays nothing."
        )
    return fees.where(is_a_price)


def total_fees(rentals: pd.DataFrame, seconds: Floats, settings: Settings, notes: Notes) -> Floats:
    """`seconds` is each rental's whole length, estimated for those still open."""
    fees = _as_written(rentals, seconds, settings, notes)
    is_a_total = settings.fee and not settings.fee_per
    return fees if is_a_total else fees * rentals["units"].to_numpy()


def _as_written(rentals: pd.DataFrame, seconds: Floats, settings: Settings, notes: Notes) -> Floats:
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
