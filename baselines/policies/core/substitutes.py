"""Which products stand in for which."""

import numpy as np

from baselines.bounds import Outline
from rental_env.support import Floats

_TRACE = 1e-12  # of sales, so that a product which the plan never sells still has substitutes


def planned_rentals(outline: Outline) -> Floats:
    """(types, products), and above 0 for every rental that can happen."""
    return outline.sales.sum(axis=1) + _TRACE * outline.fluid.active


def overlap(outline: Outline) -> Floats:
    """[j, i]: the share of product j, if it is on other resources, in what i's buyers rent."""
    sales = planned_rentals(outline)
    uses = outline.fluid.usage.matrix.astype(float)
    shares = (sales / np.maximum(sales.sum(axis=1, keepdims=True), 1e-300)).T @ sales
    return shares * (uses @ uses.T == 0) / np.maximum(sales.sum(axis=0), 1e-300)
