"""Puts the estimates together into an instance."""

import os
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from rental_env.fitting.estimates import (
    Lengths,
    estimate_arrivals,
    estimate_capacities,
    estimate_choice,
)
from rental_env.fitting.notes import Notes
from rental_env.fitting.report import Fit
from rental_env.fitting.rows import Log, read_log, total_fees
from rental_env.fitting.settings import Settings, spell
from rental_env.problem import Instance
from rental_env.support import Floats, PathLike, explain, money_style, plain


def fit(log: PathLike | pd.DataFrame, **options: Any) -> Fit:
    """Fit an instance to a log file or a DataFrame.

    Args:
        log: A DataFrame, or the path of a CSV, gzip, xlsx or Parquet file.
        **options: The flags of `rental-env fit`, with underscores. `start`, `product`, and `end`
            or `length` are required. `capacity` is one number or a dict by product.

    Returns:
        The `instance`, with an account of what was left out and assumed.

    Raises:
        ValueError: An option is not valid, or the log cannot be read without a guess.
        OSError: The file cannot be opened.
    """
    if isinstance(options.get("capacity"), dict):
        options["capacities"] = options.pop("capacity")
    try:
        settings, notes = Settings(**plain(options)), Notes()
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    try:
        return _fit(read_log(log, settings, notes), settings, notes)
    except ValueError as error:
        if isinstance(log, pd.DataFrame):
            raise
        raise ValueError(f"{os.fspath(log)}: {error}") from None


def _fit(log: Log, settings: Settings, notes: Notes) -> Fit:
    choices, requests = estimate_choice(log, settings, notes)
    arrivals = estimate_arrivals(log, requests, settings, notes)
    rentals = (
        log.rows[log.rows["chosen"]].drop(columns=["chosen", "request"]).reset_index(drop=True)
    )
    capacities = estimate_capacities(log, rentals, settings, notes)
    fees, durations, rentals["fee"] = _terms(log, rentals, arrivals.period, settings, notes)
    if settings.demand != 1:
        notes.assume(f"Demand is {settings.demand:g} times that of the log (--demand).")
    instance = Instance(
        name=settings.name,
        description=settings.description,
        horizon=arrivals.horizon,
        period_seconds=arrivals.period,
        products=[
            {"name": name, "capacity": c} for name, c in zip(log.products, capacities, strict=True)
        ],
        types=[
            {"name": name, "fees": fees[z], "choice": choices[z], "duration": durations[z]}
            | arrivals.by_type[z]
            for z, name in enumerate(log.types)
        ],
    )
    summary = _summarise(log, instance, rentals)
    rentals["product"] = pd.Categorical.from_codes(rentals["product"], log.products)
    rentals["type"] = pd.Categorical.from_codes(rentals["type"], log.types)
    return Fit(
        instance,
        rentals,
        notes.rows,
        dict(notes.left_out),
        notes.assumptions,
        notes.warnings,
        summary,
    )


def _terms(
    log: Log, rentals: pd.DataFrame, period: float, settings: Settings, notes: Notes
) -> tuple[Floats, list[list[Any]], Floats]:
    """The fee and duration for each type and product, and each rental's own total fee."""
    seconds, still_open = rentals["length"].to_numpy(), rentals["open"].to_numpy()
    overall = Lengths.estimate(seconds, still_open)
    if overall.never > 1e-9:
        notes.assume(
            f"{overall.never:.1%} of rentals never return:"
            " some open ones have outlasted all that ended."
        )
    if count := int((~still_open & (seconds < period / 2)).sum()):
        notes.assume(f"{count:,} rentals shorter than half a period last one period.")
    cells, by_product = (
        rentals.groupby(["type", "product"]).indices,
        rentals.groupby("product").indices,
    )
    pools = {
        cell: next(
            (r for r in (rows, by_product[cell[1]]) if len(r) >= settings.min_rows),
            np.arange(len(rentals)),
        )
        for cell, rows in cells.items()
    }
    if pooled := sum(len(pools[cell]) > len(rows) for cell, rows in cells.items()):
        notes.assume(
            f"{pooled} pairs of type and product have under {settings.min_rows} rentals, and take"
            " their product's fee and duration (--min-rows)."
        )
    unused = {"kind": "fixed", "periods": 1}
    durations: list[list[Any]] = [[unused] * len(log.products) for _ in log.types]
    whole = seconds.copy()
    for (z, i), rows in cells.items():
        lengths = Lengths.estimate(seconds[pools[z, i]], still_open[pools[z, i]], overall)
        durations[z][i], unfinished = lengths.duration(period), rows[still_open[rows]]
        whole[unfinished] = lengths.completed(seconds[unfinished])
    paid = total_fees(rentals, whole, log.whole_days, settings, notes)
    fees = np.zeros((len(log.types), len(log.products)))
    for cell, rows in pools.items():
        fees[cell] = _rounded(paid[rows].mean())
    return fees, durations, paid


def _rounded(fee: float) -> float:
    """To six decimals, or to six digits in a currency unit so large that those are more."""
    return round(fee, 6) if fee >= 0.1 else float(f"{fee:.6g}")


def _summarise(log: Log, instance: Instance, rentals: pd.DataFrame) -> list[str]:
    period, horizon, types = instance.period_seconds or 1, instance.horizon, range(len(log.types))
    # A request counts only if its check-in comes within the horizon.
    in_time = (1 - lead.survival(horizon + 1)[:0:-1] for lead in instance.leads)
    customers = np.array(
        [rate @ chance for rate, chance in zip(instance.arrival.T, in_time, strict=True)]
    )
    everything = np.ones(instance.fees.shape, dtype=bool)
    sales = customers[:, None] * instance.demand.probabilities(list(types), everything)
    closed = rentals["length"][~rentals["open"]]
    mean = f", a mean length of {spell(closed.mean())}" if len(closed) else ""
    revenue = rentals["fee"].sum()
    style = money_style(revenue)
    return [
        f"The log has {len(rentals):,} rentals{mean} and revenue of {revenue:{style}}.",
        f"The instance has {len(log.products)} products, {len(log.types)} types and {horizon:,}"
        f" periods of {spell(period)}, {log.window}.",
        f"With everything on offer and ample stock, it expects {sales.sum():,.0f} rentals and"
        f" revenue of {(sales * instance.fees).sum():{style}}.",
    ]
