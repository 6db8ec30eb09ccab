"""Runs the paper's policies on instances from its generator."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from baselines.bounds import shared_lp
from baselines.experiments.paper import published
from baselines.policies import Baseline, play
from rental_env.instances import load_instance

KAPPAS = range(4)
PAPER_EPISODES = 50
TIGHT = "rental:capacity=12"  # not in the paper, but closer to its table with returns
SETTINGS = ("retail", "rental", TIGHT)


@dataclass(frozen=True)
class Size:
    instances: int
    episodes: int
    hybrid_episodes: int  # for sim-hybrid-ii
    timed_episodes: int


FULL = Size(5, 2000, 150, PAPER_EPISODES)
QUICK = Size(1, 200, 8, 8)


def policies(setting: str) -> list[str]:
    names = list(published.REVENUE[setting.partition(":")[0]])
    if setting == TIGHT:
        return [name for name in names if name != "sim-hybrid-ii"]
    return [
        *names,
        "sim-random:post_process=false",
        "sim-infusion:post_process=false",
        "sim-random:gamma=theory",
    ]


def run(size: Size, seed: int, update: Callable[[float, str], None]) -> pd.DataFrame:
    """One row for each setting, kappa, instance and policy."""
    cells = list(itertools.product(SETTINGS, KAPPAS, range(size.instances)))
    rows = []
    for done, (setting, kappa, instance_seed) in enumerate(cells):
        update(done / len(cells), f"{setting}, kappa {kappa}")
        joint = "," if ":" in setting else ":"
        instance = load_instance(f"{setting}{joint}kappa={kappa},instance_seed={instance_seed}")
        bound = shared_lp(instance).value
        for spec in policies(setting):
            policy: Any = Baseline.read(spec).build(instance, seed)
            episodes = size.hybrid_episodes if spec == "sim-hybrid-ii" else size.episodes
            # Each instance has customers of its own, so errors are independent across instances.
            result = play(policy, instance, episodes, seed * size.instances + instance_seed)
            row: dict[str, Any] = {
                "setting": setting,
                "kappa": kappa,
                "instance_seed": instance_seed,
            }
            row |= {"policy": spec, "episodes": episodes, "bound": bound, "mean": result.mean}
            row |= {"stderr": result.stderr, "ratio": result.mean / bound}
            if spec == "sim-hybrid-i":
                row["random_share"] = (policy.rules == "random").mean()
            if instance_seed == 0 and setting != TIGHT and ":" not in spec:
                row["seconds"] = play(policy, instance, size.timed_episodes, seed).seconds
                row["revenues"] = result.revenues[:PAPER_EPISODES]
            rows.append(row)
    return pd.DataFrame(rows)
