"""Whole commands, as a user waits for them."""

import tempfile
from collections.abc import Iterator

from benchmarks.measure import CASES, Figure, process

_COMPARE = ("-m", "baselines.cli", "compare")
_AT_SCALE = ("sim-random", "sim-infusion", "sim-hybrid-i", "decomposition", "lookahead")


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache:
        cold, _, _ = process(*_COMPARE, NUMBA_CACHE_DIR=cache)
        warm, memory, _ = process(*_COMPARE, NUMBA_CACHE_DIR=cache)
    yield Figure("first compilation", cold - warm, " s", at_most=30)
    yield Figure("default compare", warm, " s", at_most=15)
    yield Figure("default compare, memory", memory, " GB", at_most=1)
    policies = [f"--policy={name}" for name in _AT_SCALE]
    for name, instance in ("large", "large"), ("large.json", CASES / "large.json"):
        taken, _, _ = process(*_COMPARE, instance, *policies)
        yield Figure(f"compare {name} with {', '.join(_AT_SCALE)}", taken, " s", at_most=300)
    taken, _, _ = process(*_COMPARE, "large", "--policy=sim-hybrid-ii", "--episodes=50")
    yield Figure("compare large with sim-hybrid-ii, 50 episodes", taken, " s", at_most=300)
