"""Whole commands, as a user waits for them. "Dense" is the dense LP of `lp`, in the same run."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure, process
from rental_env import load_instance

_COMPARE = ("-m", "baselines.cli", "compare")
_AT_SCALE = ("sim-random", "sim-infusion", "sim-hybrid-i", "decomposition", "lookahead")
_EPISODE = """
import gymnasium as gym
env = gym.make("rental_env:{}")
env.reset(seed=0)
while not env.step(env.action_space.sample())[2]:
    pass
"""
_COMPILING = "from rental_env.support import stop_interpreting; stop_interpreting()"


def dense_seconds() -> float:
    return dense_simplex(load_instance(CASES / "rental-k3.json"))[1]


def _first_episode(env_id: str) -> Figure:
    program = _EPISODE.format(env_id)
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryDirectory() as full:
        process("-c", _COMPILING + program, NUMBA_CACHE_DIR=full)
        ratios = [
            process("-c", program, NUMBA_CACHE_DIR=empty)[0]
            / process("-c", program, NUMBA_CACHE_DIR=full)[0]
            for _ in range(5)
        ]
    what = f"import, gym.make and an episode of {env_id}, empty cache against full"
    return Figure(what, statistics.median(ratios), "x", at_most=2)


def run() -> Iterator[Figure]:
    yield from map(
        _first_episode, ["RentalAssortment-v0", "RentalBooking-v0", "HotelAssortment-v1"]
    )
    denses = [dense_seconds()]
    with tempfile.TemporaryDirectory() as cache:
        cold, _, _ = process(*_COMPARE, NUMBA_CACHE_DIR=cache)
        denses.append(dense_seconds())
        warm, memory, _ = process(*_COMPARE, NUMBA_CACHE_DIR=cache)
        report = *_COMPARE, "hotel-v1", f"--report={cache}/hotel.html"
        process(*report, "--episodes=10", "--policy=greedy", NUMBA_CACHE_DIR=cache)
        hotel, _, _ = process(*report, NUMBA_CACHE_DIR=cache)
    dense = statistics.median([*denses, dense_seconds()])
    yield Figure("dense", dense, " s")
    yield Figure("compare rental, empty cache, against dense", cold / dense, "x", at_most=3)
    yield Figure("compare rental, full cache, against dense", warm / dense, "x", at_most=1.5)
    yield Figure("its memory, in the larger process", memory, " GB", at_most=1)
    yield Figure("compare hotel-v1 --report, against dense", hotel / dense, "x", at_most=5)
    policies = [f"--policy={name}" for name in _AT_SCALE]
    taken, _, _ = process(*_COMPARE, "large", *policies)
    yield Figure(f"compare large with {', '.join(_AT_SCALE)}", taken, " s", at_most=300)
    taken, _, _ = process(*_COMPARE, CASES / "large.json", *policies)
    yield Figure("the same on large.json", taken, " s", at_most=300)
    taken, _, _ = process(*_COMPARE, "large", "--policy=sim-hybrid-ii", "--episodes=50")
    yield Figure("compare large with sim-hybrid-ii, 50 episodes", taken, " s", at_most=300)


def default_compare(name: str, instance: str | Path, warm_up: Path) -> Iterator[Figure]:
    """Of an instance of real size. `warm_up` is a small one of its kind, which fills the cache."""
    process(*_COMPARE, warm_up)
    dense = dense_seconds()
    taken, memory, _ = process(*_COMPARE, instance)
    yield Figure(f"default compare on {name}, against dense", taken / dense, "x", at_most=10)
    yield Figure("its memory, in the larger process", memory, " GB", at_most=2)
