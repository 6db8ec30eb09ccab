"""`keep`: how long it takes to find, and whether `lookahead` ever falls behind it."""

import time
from collections.abc import Iterator

import numpy as np

import baselines
from baselines.common import Estimate
from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure
from rental_env import Instance, load_instance

_SHOPS = 12


def shop(seed: int, products: int, types: int) -> Instance:
    """Made up, with a few units of each product and more demand than they can serve."""
    rng = np.random.default_rng(seed)
    capacities, lengths = rng.integers(1, 6, products), rng.uniform(4, 30, types)
    shares, prices = rng.dirichlet(np.full(types, 3)), rng.uniform(1, 2, products)
    busy = min(rng.uniform(1, 2) * capacities.sum() / (shares @ lengths), 1)
    customers = [
        {
            "name": f"type {z}",
            "arrival": busy * shares[z],
            "fees": prices * rng.uniform(50, 150),
            "choice": {"model": "mnl", "weights": rng.uniform(1, 8, products) / products},
            "duration": {"kind": "negative_binomial", "mean": lengths[z], "shape": 6},
        }
        for z in range(types)
    ]
    stock = [{"name": f"product {i}", "capacity": units} for i, units in enumerate(capacities)]
    return Instance(horizon=1000, products=stock, types=customers)


def run() -> Iterator[Figure]:
    leads = []
    for seed in range(_SHOPS):
        instance = shop(seed, 2 + seed % 3, 2 + seed % 2)
        ours, theirs = (baselines.evaluate(x, instance, 2000) for x in ("lookahead", "keep"))
        lead = Estimate.of(ours.revenues - theirs.revenues)
        leads.append(lead.mean / (lead.stderr or 1))
    what = f"lookahead less keep in standard errors, the least of {_SHOPS} small shops"
    yield Figure(what, min(leads), at_least=-2)
    dense, began = dense_simplex(load_instance(CASES / "rental-k3.json"))[1], time.perf_counter()
    baselines.make("keep", shop(0, 10, 10))
    taken = (time.perf_counter() - began) / dense
    yield Figure("building keep on 10 products and 10 types, against dense", taken, "x", at_most=2)
