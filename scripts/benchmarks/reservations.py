"""Dated reservations: what the policies earn, and how long they take."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import baselines
from benchmarks.commands import default_compare
from benchmarks.measure import CASES, Figure
from benchmarks.speed import steps_against_plain
from rental_env import Instance, save_instance

_EXPECTED = json.loads((CASES / "expected.json").read_text())


def resort() -> Instance:
    """Made up: 9 room types, 62 days, leads up to 365 days, 15 types and 4,000 requests."""
    rng, days, leads, nights = np.random.default_rng(0), 62, np.arange(366), np.arange(14)
    capacities = np.array([70, 45, 25, 14, 10, 8, 6, 4, 3])
    types = []
    for z, share in enumerate(rng.dirichlet(np.full(15, 5))):
        lead, stay = np.exp(-leads / (8 + 14 * z)), rng.dirichlet(9 * np.exp(-nights / (2 + z / 3)))
        week = 1 + 0.4 * np.cos(2 * np.pi * (np.arange(days) / 7 + rng.random()))
        types.append(
            {
                "name": f"type {z}",
                "requests": 4000 * share * week / week.sum(),
                "lead": lead / lead.sum(),
                "nights": stay,
                "cancel": [0.03] + [rng.uniform(0, 0.007)] * 365,
                "fees": (200 - 8 * z) * np.linspace(1, 2, 9) * rng.uniform(0.9, 1.1, 9),
                "choice": {"model": "mnl", "weights": capacities / 25 * rng.uniform(0.5, 1.5, 9)},
            }
        )
    return Instance(
        name="resort",
        calendar={"days": days, "periods_per_day": 48, "overbook": 0.4, "walk_cost": 600},
        products=[{"name": f"room {r}", "capacity": c} for r, c in enumerate(capacities)],
        types=types,
    )


def _quality() -> Iterator[Figure]:
    for name, episodes, target in ("one-night", 200_000, 0.995), ("tiny-inn", 10**6, 0.98):
        mean = baselines.evaluate("lookahead", CASES / f"{name}.json", episodes).mean
        share = mean / _EXPECTED[name]["optimal"]
        yield Figure(f"lookahead on {name}, share of the optimum", share, at_least=target)
    for name in "inn", "firm-inn":
        known = _EXPECTED[name]
        for policy, aim in ("decomposition", None), ("lookahead", 0.01):
            mean = baselines.evaluate(policy, CASES / f"{name}.json", 20_000).mean
            lead = (mean - known["by-night"]) / known["lp"]
            yield Figure(f"{policy} on {name}, share of the LP above by-night", lead, at_least=aim)


def run() -> Iterator[Figure]:
    yield from steps_against_plain("DatedReservations-v0", 2.5)
    yield from _quality()
    with tempfile.TemporaryDirectory() as folder:
        save_instance(resort(), path := Path(folder) / "resort.json")
        yield from default_compare("the resort", path, warm_up=CASES / "tiny-inn.json")
