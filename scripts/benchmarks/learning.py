"""Every recipe over three training seeds. The recipes were tuned with training seed 100."""

import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import baselines
from baselines.learning import RentalVecEnv, load_model, train
from benchmarks.measure import Figure
from rental_env import make_scenario

_EPISODES, _UNSEEN = 5000, range(1, 6)
_BASELINES = ("greedy", "inventory-balancing", "sim-hybrid-i", "decomposition", "lookahead")
_RUNS: dict[str, dict[str, Any]] = {
    "ppo": {},
    "maskable-ppo": {"algorithm": "maskable-ppo"},
    "ppo, warm start from decomposition": {"warm_start": "decomposition"},
    "a2c": {"algorithm": "a2c"},
    "dqn": {"algorithm": "dqn"},
    "sac": {"algorithm": "sac"},
    "ppo, fresh instances": {},
}
_TARGETS = {("rental", "ppo"): 0.94, ("retail", "ppo"): 0.975}


def _shares(build: Any, scenario: str) -> tuple[float, float]:
    """Of the LP, on instance seed 0 and on average over five others."""
    shares = []
    for seed in [0, *(_UNSEEN if scenario == "rental" else [])]:
        instance = make_scenario(scenario, instance_seed=seed)
        result = baselines.evaluate(build(instance), instance, _EPISODES if seed == 0 else 1000)
        shares.append(result.mean / baselines.expected_lp(instance).value)
    return shares[0], np.mean(shares[1:] or np.nan)


def _timed_training(*arguments: Any, **options: Any) -> tuple[float, float]:
    """The seconds of a training run, and the share of them spent in the environment and adapter."""
    inside, step = 0.0, RentalVecEnv.step

    def timed(*call: Any) -> Any:
        nonlocal inside
        began = time.perf_counter()
        result = step(*call)
        inside += time.perf_counter() - began
        return result

    began = time.perf_counter()
    with mock.patch.object(RentalVecEnv, "step", timed):
        train(*arguments, **options)
    taken = time.perf_counter() - began
    return taken, inside / taken


def run() -> Iterator[Figure]:
    plan = [("rental", "ppo"), ("retail", "ppo"), *(("rental", name) for name in list(_RUNS)[1:])]
    for scenario, name in plan:
        source = partial(make_scenario, scenario) if "fresh" in name else make_scenario(scenario)
        rows = []
        for seed in range(3):
            with tempfile.TemporaryDirectory() as folder:
                timing = _timed_training(source, f"{folder}/model.zip", seed=seed, **_RUNS[name])
                rows.append(_shares(partial(load_model, f"{folder}/model.zip"), scenario) + timing)
            print(
                scenario, name, seed, *(f"{x:.4f}" for x in rows[-1]), file=sys.stderr, flush=True
            )
        own, others, taken, inside = np.transpose(rows)
        what, target = f"{scenario}, {name}", _TARGETS.get((scenario, name))
        yield Figure(f"{what}: mean share of the LP", own.mean())
        yield Figure(f"{what}: lowest seed", own.min(), at_least=target)
        if scenario == "rental":
            yield Figure(f"{what}: on five other instances", others.mean())
        yield Figure(f"{what}: training", taken.mean(), " s")
        yield Figure(f"{what}: time in the environment", 100 * inside.mean(), "%", at_most=15)
    for scenario in "rental", "retail":
        for name in _BASELINES:
            own, others = _shares(partial(baselines.make, name), scenario)
            yield Figure(f"{scenario}, {name}: share of the LP", own)
            if scenario == "rental":
                yield Figure(f"{scenario}, {name}: on five other instances", others)
