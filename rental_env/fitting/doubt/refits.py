"""Fits of logs that are simulated from a fit: a parametric bootstrap.

A refit errs about the fit much as the fit errs about the truth. Each simulated log is as long as
the real one, and shows no more than it does. Its refit keeps the types and the capacities.
A forecast's refits are of its past, and each also draws the error of the forecast.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rental_env.engine import Rentals
from rental_env.fitting.doubt.assumptions import with_walk_cost
from rental_env.fitting.doubt.simulated_rows import simulated_rows
from rental_env.fitting.fitter import MODELS, Sources
from rental_env.fitting.kinds import BESIDE_A_LOG
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log, Supply
from rental_env.fitting.settings import DAY, Settings
from rental_env.problem import CustomerType, Instance, with_demand
from rental_env.support import Floats, derive_seed

_MOST_LOGS = 4  # for each refit, since a tiny business may log no rental at all


def refits(sources: Sources, count: int) -> Iterator[Instance]:
    """So many, or fewer if the logs are mostly empty."""
    fitted = sources.fit.past or sources.fit.instance
    like = fitted.replace(types=[_whole(x) for x in fitted.customer_types])
    truth = with_demand(like, 1 / sources.settings.demand)
    settings = _settings_for(like, sources.settings)
    errors = sources.fit.instance.errors
    rng = np.random.default_rng(derive_seed("refits"))
    episodes = itertools.islice(simulated_rows(truth, bool(settings.request)), _MOST_LOGS * count)
    logs = (_as_a_log(rows, like, sources, rng) for rows in episodes if _has_a_stay(rows))
    for log in itertools.islice(logs, count):
        refit = MODELS[settings.kind](log, settings, Notes())[1]
        if fitted.calendar:
            refit = with_walk_cost(refit, fitted.calendar.walk_cost or 0)
        refit = sources.as_asked(refit)
        factors = _factors(np.hypot(_missing_spread(truth, len(log.rows)), errors.demand), 1, rng)
        if errors.mix:
            factors = factors * _factors(errors.mix, len(refit.types), rng)
        refit = with_demand(refit, factors)
        yield _with_drivers_of(fitted, refit)


def _factors(spread: float, count: int, rng: np.random.Generator) -> Floats:
    """Log-normal, with a mean of 1."""
    return np.exp(spread * rng.normal(size=count) - spread**2 / 2)


def _missing_spread(model: Instance, rows: int) -> float:
    """Of the demand, as a share. With one customer a period at most, a model is too steady.

    If a period has one with the chance p, a count n has the variance n (1 - p). Poisson's is n.
    """
    chances = model.arrival.sum(axis=1)
    return float(np.sqrt(chances @ chances / chances.sum() / rows))


def _whole(customer: CustomerType) -> CustomerType:
    """A simulated row names the very type, so no band need sort it. Its times still hold."""
    changes = {"of": customer.name, "length": None, "lead": None, "fee": None}
    part = customer.part and customer.part.model_copy(update=changes)
    return customer.model_copy(update={"part": part})


def _settings_for(like: Instance, settings: Settings) -> Settings:
    capacities = dict(zip(like.resource_names, like.capacity.tolist(), strict=True))
    changes = {"like": like, "capacities": capacities, "fee": "fee"}
    return settings.model_copy(update=changes | dict.fromkeys(["fee_per", "fee_rule", "walk_cost"]))


def _has_a_stay(rows: pd.DataFrame) -> bool:
    is_kept = rows["notice"].isna() if "notice" in rows else True
    return bool((rows["chosen"] & is_kept).any())


def _as_a_log(
    rows: pd.DataFrame, like: Instance, sources: Sources, rng: np.random.Generator
) -> Log:
    real = sources.log
    rows = rows.assign(fee=np.nan, batch=False, units=1)
    rows.loc[rows["chosen"], "fee"] = _fees(rows[rows["chosen"]], like, sources.rentals, rng)
    rows["cancelled"] = rows["notice"].notna() if "notice" in rows else False
    rows["fee"] = rows["fee"].mask(rows["cancelled"])
    for column in rows.columns.intersection(["start", "lead", "length", "notice"]):
        rows[column] *= BESIDE_A_LOG.of(like).tick(like)
    rows = _as_shown_by(real, rows)
    return replace(
        real,
        rows=rows.assign(request=pd.factorize(rows["request"])[0], nights=rows["length"] / DAY),
        outside=real.outside[:0],
        products=[product.name for product in like.products],
        supply=Supply.like(like),
        types=[customer.name for customer in like.types],
    )


def _as_shown_by(real: Log, rows: pd.DataFrame) -> pd.DataFrame:
    """Hide what the real log lacks: times of day, late ends, notices, and who took nothing."""
    if real.date_only:
        booked = (rows["start"] - rows["lead"]) // DAY * DAY
        rows["start"] = rows["start"] // DAY * DAY
        rows["lead"] = rows["start"] - booked
    so_far = max(real.saved, real.span) - rows["start"]
    rows["open"] = (rows["length"] > so_far) & real.rows["open"].any() & ("notice" not in rows)
    rows["length"] = rows["length"].mask(rows["open"], so_far)
    if "notice" in rows and real.rows["notice"].isna().all():
        rows["notice"] = np.nan
    if "destination" in real.rows:
        rows["destination"] = rows["destination"].mask(rows["open"], -1).astype(int)
    else:
        rows = rows.drop(columns="destination", errors="ignore")
    if real.rows["chosen"].groupby(real.rows["request"]).any().all():
        rows = rows[rows["chosen"].groupby(rows["request"]).transform("any")]
    return rows


def _fees(
    rows: pd.DataFrame, like: Instance, real: pd.DataFrame, rng: np.random.Generator
) -> Floats:
    """The model has only mean fees. So a row differs from its mean as a real one like it did.

    That one is drawn from the rows of its type and product that have the nearest length.
    """
    tick = BESIDE_A_LOG.of(like).tick(like)
    real = real[~real["cancelled"]]
    real = real.assign(start=real["start"] / tick, length=real["whole"] / tick)
    real = real.sort_values("length", kind="stable")
    usual = _usual_fees(real, like)
    real_levels = np.divide(real["fee"].to_numpy(), usual, out=np.ones(len(real)), where=usual > 0)
    cells = real.groupby(["type", "product"]).indices
    levels = np.ones(len(rows))
    for cell, own in rows.groupby(["type", "product"]).indices.items():
        if cell in cells:
            lengths = real["length"].to_numpy()[cells[cell]]
            wanted = rows["length"].to_numpy()[own]
            first, end = (np.searchsorted(lengths, wanted + side) for side in (-0.5, 0.5))
            drawn = rng.integers(
                np.where(first < end, first, first - 1), np.maximum(end, first + 1)
            )
            levels[own] = real_levels[cells[cell]].take(drawn, mode="clip")
    return levels * _usual_fees(rows, like)


def _usual_fees(rows: pd.DataFrame, like: Instance) -> Floats:
    start, length = (rows[column].to_numpy().round().astype(int) for column in ("start", "length"))
    longest = like.stays.longest_stay if like.stays else length.max(initial=1)
    kept = length.clip(1, longest)
    types, products = (rows[column].to_numpy() for column in ("type", "product"))
    rentals = Rentals(0 * start, types, products, start, start + kept, 0 * start)
    return BESIDE_A_LOG.of(like).fees(like, rentals) * length.clip(1) / kept


def _with_drivers_of(fitted: Instance, refit: Instance) -> Instance:
    """Riders give way in the rare period that has no room for both."""
    if not fitted.drivers.any():
        return refit
    room = 1 - fitted.arrival[:, fitted.drivers].sum(axis=1)
    arrivals = refit.arrival.T * np.minimum(room / refit.arrival.sum(axis=1).clip(1e-300), 1)
    riders = [dict(x) | {"arrival": own} for x, own in zip(refit.types, arrivals, strict=True)]
    return refit.replace(types=[*riders, *itertools.compress(fitted.types, fitted.drivers)])
