"""One-way trips: what the policies earn, and how long they take."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import baselines
from baselines.learning import train
from benchmarks.commands import default_compare
from benchmarks.measure import CASES, Figure
from benchmarks.speed import steps_against_plain

_LARGE = "city:stations=35,fleet=200,periods_an_hour=120"  # a day of about 1,000 trips


def _quality() -> Iterator[Figure]:
    commute = CASES / "commute.json"
    bound = baselines.bound(commute).value
    with tempfile.TemporaryDirectory() as folder:
        trained = train(commute, Path(folder) / "model.zip", "cost-net")
    for name, policy, target in (
        ("backpressure", "backpressure", None),
        ("decomposition", "decomposition", None),
        ("lookahead", "lookahead", 0.85),
        ("the pretrained cost-net", "cost-net", None),
        ("a trained cost-net", trained, 0.84),
    ):
        share = baselines.evaluate(policy, commute, 20_000).mean / bound
        yield Figure(f"{name} on commute, share of the LP", share, at_least=target)


def run() -> Iterator[Figure]:
    yield from steps_against_plain("OneWayRental-v0", 1.5)
    yield from _quality()
    yield from default_compare("35 stations", _LARGE, warm_up=CASES / "commute.json")
