"""Every bound under one name."""

from typing import Literal

import numpy as np

from baselines.bounds.exact import clairvoyant, solve_online
from baselines.bounds.lagrangian import solve_lagrangian
from baselines.bounds.lp import shared_lp
from baselines.bounds.offline import offline
from baselines.bounds.per_episode import episode_bounds, kind_of_bound
from baselines.bounds.result import Bound
from baselines.common import NotApplicable, one_thread, planner_uses
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.support import Amount, Positive, Probability, Seed, checked, derive_seed

Kind = Literal["lp", "lagrangian", "optimal", "clairvoyant", "offline"]


def usual_samples(instance: Instance) -> int:
    """Fewer where each takes an LP."""
    return 1000 if instance.is_its_own_truth else 200


@checked
def bound(
    instance: InstanceLike,
    kind: Kind = "lp",
    *,
    gap: Probability | None = None,
    time_limit: Amount | None = None,
    samples: Positive | None = None,
    seed: Seed = 0,
) -> Bound:
    """An upper bound on the expected revenue of every online policy.

    Args:
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        kind: What the seller is granted. "optimal" is nothing, "clairvoyant" knows all types,
            "offline" knows rankings and durations too, and "lp" needs capacity only on average.
            "lagrangian" lets each resource decide by itself, and lies between the first and last.
        gap: For the LP, as in `expected_lp`.
        time_limit: For the LP, as in `expected_lp`.
        samples: For "clairvoyant" and "offline", when there are too many futures to enumerate: by
            default 1,000. Under forecast error, the episodes whose true instances' LPs are
            averaged: by default 200. They are those that `evaluate` plays at this seed. So it
            is with a replay, whose "lp" knows every row of an episode.
        seed: For those samples.

    Returns:
        Its `value`, with a proven relative `gap` if it was computed, or a `stderr` if sampled.

    Raises:
        NotApplicable: This kind is not defined for the instance, or would be too large.
        ValueError: The instance or an argument is not valid.
    """
    planner_uses.note()
    instance = load_instance(instance)
    samples = samples or usual_samples(instance)
    if not instance.is_its_own_truth:
        if kind != "lp" or time_limit is not None:
            why = "is a replay" if instance.replay else "has forecast error"
            remedy = "it takes no time limit" if kind == "lp" else "leave out the kind"
            raise NotApplicable(
                f"{instance.name!r} {why}, so its only bound is the {kind_of_bound(instance)};"
                f" {remedy}"
            )
        return episode_bounds(instance, samples, seed, gap)
    if kind == "lp":
        return shared_lp(instance, gap, time_limit)
    if gap is not None or time_limit is not None:
        raise ValueError(f"gap and time_limit apply to the lp bound, not to {kind}")
    try:
        with one_thread():
            if kind == "optimal":
                return Bound(solve_online(instance).value, gap=0.0, stderr=None)
            if kind == "lagrangian":
                return solve_lagrangian(instance)
            rng = np.random.default_rng(derive_seed("bound", seed))
            return (clairvoyant if kind == "clairvoyant" else offline)(instance, samples, rng)
    except NotApplicable as error:
        raise NotApplicable(f"no {kind} bound for {instance.name!r}: {error}") from None
