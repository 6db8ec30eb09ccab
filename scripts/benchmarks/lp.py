"""The expected LP against the dense sales formulation, and as the horizon grows."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

import rental_env
from baselines.bounds.lp import solve
from benchmarks.measure import CASES, Figure, process, seconds

_SOLVE = """
import sys, time, baselines, rental_env
baselines.expected_lp(rental_env.make_scenario("rental", horizon=30, capacity=2))
instance, began = rental_env.load_instance(sys.argv[1]), time.perf_counter()
gap = baselines.expected_lp(instance, float(sys.argv[2])).gap
print(time.perf_counter() - began, gap)
"""


def dense_simplex(instance: rental_env.Instance) -> tuple[float, float]:
    """The value and HiGHS's own seconds, with one variable for each MNL sale and no-purchase."""
    horizon, n = instance.horizon, len(instance.products)
    each, choice, usage, fees, limits = sparse.eye_array(horizon), [], [], [], []
    lags = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    for z, customer in enumerate(instance.types):
        weights = np.array(customer.choice.weights) / customer.choice.outside
        liked = np.flatnonzero(weights)
        # Sales and no-purchases add up to the arrivals, and no sale exceeds its odds.
        rows = np.vstack(
            [np.ones(len(liked) + 1), np.column_stack([np.eye(len(liked)), -weights[liked]])]
        )
        choice.append(sparse.kron(rows, each))
        limits += [instance.arrival[:, z], np.zeros(len(liked) * horizon)]
        for i in liked:
            survival = instance.durations[instance.duration_index[z, i]].survival(horizon)
            usage.append(sparse.kron(np.eye(n)[:, [i]], np.tril(survival[lags])))
        usage.append(sparse.csr_array((n * horizon, horizon)))
        fees.append(np.append(instance.fees[z, liked], 0).repeat(horizon))
    matrix = sparse.vstack([sparse.block_diag(choice), sparse.hstack(usage)]).tocsr()
    matrix.eliminate_zeros()
    upper, costs = (
        np.concatenate([*limits, instance.capacity.repeat(horizon)]),
        -np.concatenate(fees),
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.addVars(len(costs), np.zeros(len(costs)), np.full(len(costs), np.inf))
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries)
    began = time.perf_counter()
    highs.run()
    return -highs.getInfo().objective_function_value, time.perf_counter() - began


def _tenfold(folder: Path, stretch: bool) -> Path:
    """large.json ten times in a row, or with every period cut in ten and ten times the units."""
    data = json.loads((CASES / "large.json").read_text())
    data["horizon"] *= 10
    for customer in data["types"]:
        customer["arrival"] = (np.repeat if stretch else np.tile)(customer["arrival"], 10).tolist()
        for duration in customer["duration"] if stretch else []:
            duration |= {"mean": 10 * duration["mean"], "shift": 10 * duration["shift"]}
    for product in data["products"] if stretch else []:
        product["capacity"] *= 10
    (path := folder / f"{stretch}.json").write_text(json.dumps(data))
    return path


def _solved(path: Path, gap: float) -> tuple[float, float]:
    _, memory, output = process("-c", _SOLVE, path, gap)
    taken, reached = map(float, output.split())
    if reached > gap:
        raise RuntimeError(f"{path} reached a gap of {reached}, not {gap}")
    return taken, memory


def run() -> Iterator[Figure]:
    instance = rental_env.load_instance(CASES / "rental-k3.json")
    value, dense = dense_simplex(instance)
    yield Figure("dense formulation of rental-k3.json", dense, " s")
    yield Figure(
        "relative difference from ours", abs(solve(instance, 0).value / value - 1), at_most=1e-6
    )
    ours = sorted(seconds(lambda: solve(instance, 0)) for _ in range(5))[2]
    yield Figure("exact LP, speed against dense", dense / ours, "x", at_least=10)
    taken, memory = _solved(CASES / "large.json", 0.005)
    yield Figure("large.json to 0.5%, time against dense", taken / dense, "x", at_most=1)
    yield Figure("large.json to 0.5%, memory", memory, " GB", at_most=2)
    with tempfile.TemporaryDirectory() as folder:
        for how, stretch in ("repeated", False), ("stretched", True):
            more_time, more_memory = _solved(_tenfold(Path(folder), stretch), 0.01)
            yield Figure(
                f"{how} tenfold to 1%, time against large.json", more_time / taken, "x", at_most=15
            )
            yield Figure(
                f"{how} tenfold to 1%, memory against it", more_memory / memory, "x", at_most=15
            )
