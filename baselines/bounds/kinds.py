"""The paper's benchmarks under one name."""

from typing import Literal

import numpy as np

from baselines.bounds.exact import clairvoyant, solve_online
from baselines.bounds.lp import expected_lp
from baselines.bounds.offline import offline
from baselines.bounds.result import Bound
from baselines.common import NotApplicable, one_thread
from rental_env.problem import InstanceLike, load_instance
from rental_env.support import Positive, Seed, checked, derive_seed

Kind = Literal["lp", "optimal", "clairvoyant", "offline"]


@checked
def bound(
    instance: InstanceLike,
    kind: Kind = "lp",
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    samples: Positive = 1000,
    seed: Seed = 0,
) -> Bound:
    """An upper bound on the expected revenue of every online policy.

    `gap` and `time_limit` are for the LP. `clairvoyant` and `offline` use `samples` and `seed` when
    there are too many futures to enumerate.
    """
    instance = load_instance(instance)
    if kind == "lp":
        return expected_lp(instance, gap, time_limit)
    if gap is not None or time_limit is not None:
        raise ValueError(f"gap and time_limit apply to the lp bound, not to {kind}")
    try:
        with one_thread():
            if kind == "optimal":
                return Bound(solve_online(instance).value, gap=0.0, stderr=None)
            rng = np.random.default_rng(derive_seed("bound", seed))
            return (clairvoyant if kind == "clairvoyant" else offline)(instance, samples, rng)
    except NotApplicable as error:
        raise NotApplicable(f"no {kind} bound for {instance.name!r}: {error}") from None
