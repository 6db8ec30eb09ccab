"""Shared resources: the cases with a known optimum, and Topaloglu's airline networks."""

import json
import time
from collections.abc import Iterator

import baselines
from benchmarks.measure import CASES, Figure, data_file
from rental_env import load_instance

# The LP and the bound of Topaloglu (2009), and the revenue and standard error of Shao's policy.
_PUBLISHED = {
    "rm_200_4_1.0_4.0": (21_531, 20_439, 20_049, 31),
    "rm_200_4_1.2_8.0": (32_922, 31_737, 31_271, 65),
    "rm_200_4_1.6_4.0": (17_530, 16_600, 16_186, 28),
    "rm_200_5_1.6_8.0": (32_081, 30_594, 29_980, 67),
}
_EPISODES = 10_000


def run() -> Iterator[Figure]:
    for name, known in json.loads((CASES / "expected.json").read_text()).items():
        if "optimal" in known and not load_instance(CASES / f"{name}.json").calendar:
            instance, began = load_instance(CASES / f"{name}.json"), time.perf_counter()
            error = abs(baselines.bound(instance, "optimal").value / known["optimal"] - 1)
            yield Figure(f"{name}: optimal", time.perf_counter() - began, " s", at_most=60)
            yield Figure(f"{name}: its relative error", error, at_most=1e-9)
            ours, best = (
                baselines.evaluate(p, instance, _EPISODES) for p in ("lookahead", "optimal")
            )
            yield Figure(f"{name}: lookahead against it", ours.mean / best.mean, at_least=0.995)
    for name, (lp, bound, revenue, error) in _PUBLISHED.items():
        if path := data_file(f"{name}.txt.gz"):
            instance, began = load_instance(path), time.perf_counter()
            value = baselines.bound(instance, "lagrangian").value
            yield Figure(f"{name}: lagrangian", value, at_most=1.001 * bound)
            yield Figure(f"{name}: its time", time.perf_counter() - began, " s", at_most=60)
            value = baselines.bound(instance).value
            yield Figure(f"{name}: lp", value, at_least=lp - 0.5, at_most=lp + 0.5)
            result = baselines.evaluate("lookahead", instance, _EPISODES)
            what = f"{name}: lookahead, with an error of {result.stderr:.0f}"
            yield Figure(what, result.mean, at_least=revenue - 2 * error)
