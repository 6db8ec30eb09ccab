"""The LP and the default `compare` on a day of a whole city's trips."""

import json
from collections.abc import Iterator

from benchmarks.commands import dense_seconds
from benchmarks.measure import CASES, Figure, process

_CLI = "-m", "baselines.cli"
_FIFTY = "city:stations=50,fleet=200,periods_an_hour=200"
_CITIES = {
    "30 stations and 500 trips": "city:stations=30,fleet=150,periods_an_hour=60",
    "300 stations and 5,000 trips": "city:stations=300,fleet=1500,periods_an_hour=600",
}


def run() -> Iterator[Figure]:
    process(*_CLI, "compare", CASES / "commute.json")  # fills the cache
    dense = dense_seconds()
    taken, memory, _ = process(*_CLI, "bound", _FIFTY)
    yield Figure("bound on 50 stations, against dense", taken / dense, "x", at_most=3)
    yield Figure("its memory", memory, " GB")
    for name, city in _CITIES.items():
        taken, memory, _ = process(*_CLI, "bound", city)
        yield Figure(f"bound on {name}, against dense", taken / dense, "x")
        yield Figure("its memory", memory, " GB")
        taken, memory, output = process(*_CLI, "compare", city, "--json")
        yield Figure(f"default compare on {name}, against dense", taken / dense, "x", at_most=12)
        yield Figure("its memory, in the larger process", memory, " GB", at_most=4)
        yield Figure("its proven gap", 100 * json.loads(output)["gap"], "%", at_most=1)
