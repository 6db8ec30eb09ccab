"""The bounds and the baselines' results that ship. scripts/update_suite makes them."""

import functools
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from baselines.experiments.suite.scores import Scale
from baselines.policies import shown_in
from rental_env.scenarios import SUITE, TASKS
from rental_env.support import Floats, derive_seed

PATH = Path(__file__).with_name("results.json.gz")
EPISODE_SEED = derive_seed("suite", SUITE)  # far from any that a user or a training run takes
BASELINES = shown_in("suite")


@functools.cache
def shipped() -> dict[str, Any]:
    """`canaries` has results on small instances, and `tasks` has these for each task.

    Its `fingerprint`, its `bound` with the `bound_kind`, and under forecast error the `bounds` by
    episode. By policy: `revenues`, `details`, `skipped` reasons, and the `operations` of the best.
    """
    return dict(json.loads(gzip.decompress(PATH.read_bytes())))


def scale(task: str, episodes: int) -> Scale:
    """The room is that of all the episodes, however many are played."""
    results = shipped()["tasks"][task]
    greedy = np.array(results["revenues"]["greedy"])
    return Scale(greedy[:episodes], results["bound"] - greedy.mean())


def bounds(task: str, episodes: int) -> Floats:
    """One for each episode, or one for them all."""
    results = shipped()["tasks"][task]
    return np.array(results.get("bounds", [results["bound"]])[:episodes])


def check_tasks() -> None:
    """A score means nothing on other instances than those that the baselines played."""
    for name, task in TASKS.items():
        if task.instance.fingerprint != shipped()["tasks"][name]["fingerprint"]:
            raise ValueError(
                f"the task {name!r} is not the instance that {SUITE} fixes, so it cannot be"
                " scored; install rental-env again"
            )
