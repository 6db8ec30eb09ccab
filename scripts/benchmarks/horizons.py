"""Long horizons with few customers, against the dense LP of the same run."""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import rental_env
from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure, data_file, process

_COMMAND = ("-m", "baselines.cli")
_BIKES = (
    *("--start=start_date", "--end=end_date", "--product=start_station"),
    *("--type=subscription_type", "--fee-rule=1 + 0.15 * minutes"),
    "--timezone=America/Los_Angeles",
)
_EVALUATE = """
import baselines, rental_env
instance = rental_env.make_scenario("rental")
policy = baselines.make("decomposition", instance)
print(min(baselines.evaluate(policy, instance, 32768).seconds for _ in range(3)))
"""


def _sparse(folder: Path, horizon: int) -> Path:
    """rental-tight.json with one unit a product, and 90 customers whatever the horizon."""
    data = json.loads((CASES / "rental-tight.json").read_text()) | {"horizon": horizon}
    for product in data["products"]:
        product["capacity"] = 1
    for customer in data["types"]:
        customer["arrival"] = 15 / horizon
        customer["duration"] = {"kind": "negative_binomial", "mean": 0.006 * horizon, "shape": 2}
    (path := folder / f"{horizon}.json").write_text(json.dumps(data))
    return path


def run() -> Iterator[Figure]:
    tight = CASES / "rental-k3.json"
    _, dense = dense_simplex(rental_env.load_instance(tight))
    yield Figure("dense", dense, " s")
    with tempfile.TemporaryDirectory() as name:
        short, long = (_sparse(Path(name), horizon) for horizon in (15_000, 150_000))
        process(*_COMMAND, "compare", short)  # warms the cache
        (taken, _, _), (tenth, _, _) = (process(*_COMMAND, "compare", x) for x in (long, short))
        yield Figure("150,000 periods, against dense", taken / dense, "x", at_most=2)
        yield Figure("the same, against a tenth of the periods", taken / tenth, "x", at_most=3)
        if log := data_file("bay_area_trips_2014_03.csv.gz"):
            process(*_COMMAND, "fit", log, *_BIKES, f"--out={name}/bikes.json")
            taken, memory, _ = process(*_COMMAND, "compare", f"{name}/bikes.json")
            yield Figure("the bike month, against dense", taken / dense, "x", at_most=6)
            yield Figure("the bike month, memory", memory, " GB", at_most=1.5)
    taken, _, _ = process(*_COMMAND, "compare", tight, "--policy=lookahead")
    yield Figure("lookahead on rental-k3.json, against dense", taken / dense, "x", at_most=1.3)
    if (os.cpu_count() or 1) > 1:
        one, two = (float(process("-c", _EVALUATE, NUMBA_NUM_THREADS=n)[2]) for n in "12")
        yield Figure("a long evaluation, two threads against one", one / two, "x", at_least=1.6)
