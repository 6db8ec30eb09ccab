"""MNL weights for each type, from offers where the log has them and from shares where not."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings
from rental_env.support import Bools, Floats, Ints

_USUAL_NO_PURCHASE = 0.2


def estimate_choice(
    log: Log, settings: Settings, notes: Notes
) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """Each type's `choice`, and one row a request with the number of `customers` it stands for."""
    rows, n = log.rows, len(log.products)
    requests = (
        rows.drop_duplicates("request").set_index("request")[["type", "start", "lead"]].sort_index()
    )
    sees_refusals = rows["chosen"].sum() < len(requests)
    rate = _USUAL_NO_PURCHASE if settings.no_purchase is None else settings.no_purchase
    if sees_refusals and settings.no_purchase is not None:
        raise ValueError("the log has customers who took nothing, so leave out --no-purchase")
    if not sees_refusals:
        notes.assume(
            f"{rate:.1%} of customers who are offered everything take nothing (--no-purchase)."
        )
    if not settings.request:
        notes.assume("Every customer was offered every product, so weights follow the shares.")
    if empty := len(requests) - rows["request"][rows["product"] >= 0].nunique():
        notes.assume(
            f"{empty:,} requests list no product, so those customers were offered nothing."
        )
    choices, customers = [], np.ones(len(requests))
    for z in range(len(log.types)):
        own = rows[(rows["type"] == z) & (rows["product"] >= 0)]
        request, product, chosen = (own[key].to_numpy() for key in ("request", "product", "chosen"))
        weights = np.bincount(product[chosen], minlength=n).astype(float)
        if settings.request and weights.any():
            weights = _likeliest(pd.factorize(request)[0], product, chosen, n, sees_refusals)
        outside = 1.0
        if not sees_refusals:
            weights, outside = weights / weights.sum() * (1 - rate), rate
            offered = (
                np.bincount(request, weights[product])[request] if settings.request else 1 - rate
            )
            customers[request] = (offered + outside) / offered
        choices.append({"model": "mnl", "weights": weights, "outside": outside})
    return choices, requests.assign(customers=customers)


def _likeliest(request: Ints, product: Ints, chosen: Bools, n: int, outside: bool) -> Floats:
    """Maximum likelihood. Without the outside option, only the ratios mean anything."""
    taken = np.bincount(product[chosen], minlength=n)
    ridge, size = 1e-3, request.max() + 1  # keeps a product that always won finite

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
