"""The bounds and the baselines' results that ship. scripts/update_suite makes them."""

import functools
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from baselines.experiments.suite.scores import Scale
from rental_env.scenarios import SUITE
from rental_env.support import derive_seed

PATH = Path(__file__).with_name("results.json.gz")
EPISODE_SEED = derive_seed("suite", SUITE)  # far from any that a user or a training run takes
BASELINES = (
    *("offer-all", "random", "static", "greedy", "inventory-balancing", "bid-price"),
    *("linear-value", "rollout", "decomposition", "sim-random", "sim-infusion", "sim-hybrid-i"),
    *("lookahead", "cost-net", "adaptive", "informed"),
)


@functools.cache
def shipped() -> dict[str, Any]:
    """`tasks` has for each: `fingerprint`, `bound`, `bound_kind`, `revenues` by policy, `skipped`
    reasons, and the `operations` of the best. `canaries` has results on small instances.
    """
    return dict(json.loads(gzip.decompress(PATH.read_bytes())))


def scale(task: str, episodes: int) -> Scale:
    """The room is that of all the episodes, however many are played."""
    results = shipped()["tasks"][task]
    greedy = np.array(results["revenues"]["greedy"])
    return Scale(greedy[:episodes], results["bound"] - greedy.mean())
