"""MNL weights for each type, from offers where the log has them and from shares where not."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings
from rental_env.support import Bools, Floats, Ints

_USUAL_NO_PURCHASE = 0.2  # but on trips, where nobody switches and so it would change nothing, 0


class Choices(NamedTuple):
    weights: Floats  # (types, products)
    outside: float
    requests: pd.DataFrame  # one row each, with the number of `customers` that it stands for
    from_shares: bool  # the log has no offers, so these are yet to be corrected for stock-outs


def assumed_no_purchase(settings: Settings, notes: Notes) -> float:
    rate = settings.no_purchase
    rate = _USUAL_NO_PURCHASE * (not settings.destination) if rate is None else rate
    notes.assume(
        f"{rate:.1%} of customers who are offered everything take nothing (--no-purchase)."
    )
    return rate


def estimate_choice(log: Log, settings: Settings, notes: Notes) -> Choices:
    rows = log.rows
    n = len(log.products)
    requests = (
        rows.drop_duplicates("request")
        .set_index("request")[["type", "start", "lead", "batch"]]
        .sort_index()
    )
    sees_refusals = rows["chosen"].sum() < len(requests)
    if sees_refusals and settings.no_purchase is not None:
        raise ValueError("the log has customers who took nothing, so leave out --no-purchase")
    rate = 0.0 if sees_refusals else assumed_no_purchase(settings, notes)
    if not settings.request:
        notes.assume("Every customer was offered every product that was on hand.")
    if empty := len(requests) - rows["request"][rows["product"] >= 0].nunique():
        notes.assume(
            f"{empty:,} requests list no product, so those customers were offered nothing."
        )
    choices = []
    customers = np.ones(len(requests))
    outside = 1.0 if sees_refusals else rate
    for z in range(len(log.types)):
        own = rows[(rows["type"] == z) & (rows["product"] >= 0)]
        request, product, chosen = (own[key].to_numpy() for key in ("request", "product", "chosen"))
        weights = np.bincount(product[chosen], minlength=n).astype(float)
        if settings.request and weights.any():
            weights = _likeliest(pd.factorize(request)[0], product, chosen, n, sees_refusals)
        if not sees_refusals and weights.any():
            weights = weights / weights.sum() * (1 - rate)
            offered = (
                np.bincount(request, weights[product])[request] if settings.request else 1 - rate
            )
            customers[request] = (offered + outside) / offered
        choices.append(weights)
    requests = requests.assign(customers=customers)
    return Choices(np.array(choices), outside, requests, not settings.request)


def _likeliest(request: Ints, product: Ints, chosen: Bools, n: int, outside: bool) -> Floats:
    """Maximum likelihood. Without the outside option, only the ratios mean anything."""
    taken = np.bincount(product[chosen], minlength=n)
    ridge = 1e-3  # keeps a product that always won finite
    size = request.max() + 1

    def loss(utilities: Floats) -> tuple[float, Floats]:
        weights = (np.exp(utilities) * (taken > 0))[product]
        totals = np.bincount(request, weights) + outside
        value = np.log(totals).sum() - taken @ utilities + ridge * utilities @ utilities / 2
        slope = np.bincount(product, weights / totals[request], n) - taken + ridge * utilities
        return value / size, slope / size

    options = {"ftol": 1e-15, "gtol": 1e-9}
    result = minimize(
        loss, np.zeros(n), jac=True, method="L-BFGS-B", bounds=[(-30, 30)] * n, options=options
    )
    return np.exp(result.x) * (taken > 0)
