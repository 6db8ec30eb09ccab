"""The Lagrangian bound on the suite's calendar and on its one-way trips."""

import json
from collections.abc import Iterator
from importlib import resources

from benchmarks.commands import dense_seconds
from benchmarks.measure import CASES, Figure, process

_BOUND = "-m", "baselines.cli", "bound", "--kind=lagrangian", "--json"
_AT_MOST = {"reservations": 39_900, "trips": 1_730}


def run() -> Iterator[Figure]:
    for warm_up in "tiny-inn", "tiny-trips":
        process(*_BOUND, CASES / f"{warm_up}.json")
    dense = dense_seconds()
    for task, most in _AT_MOST.items():
        file = resources.files("rental_env") / f"scenarios/fixed/suite-v2-{task}.json.gz"
        taken, _, output = process(*_BOUND, file)
        yield Figure(f"lagrangian on {task}", json.loads(output)["value"], at_most=most)
        yield Figure("its time, against dense", taken / dense, "x", at_most=6)
