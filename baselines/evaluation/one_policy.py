"""One policy of any kind on one instance."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from baselines.common import listening, side_figure, warn
from baselines.evaluation.entrants import entrant
from baselines.evaluation.own_code import forgetting_imports
from baselines.policies import Evaluation, Yardstick, play
from rental_env.engine import difference_in_shape
from rental_env.instances import load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.support import Flag, Positive, Seed, checked


@checked
@forgetting_imports()
def evaluate(
    policy: Any,
    instance: InstanceLike,
    episodes: Positive = 1000,
    seed: Seed = 0,
    *,
    deterministic: Flag | None = None,
    progress: Callable[[float], None] | None = None,
) -> Evaluation:
    """Play a policy for some episodes. Every policy meets the same customers for a seed.

    Args:
        policy: An object with a batched `predict`, whose `observation` attribute picks what it
            sees; a live Stable-Baselines3 model; a function or class that takes the instance;
            or anything that `--policy` takes, such as a saved model's path.
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        episodes: How many to play.
        seed: Picks the episodes and the policy's coins. Different seeds share no episodes.
        deterministic: Whether a model takes its likeliest action. By default it does, unless
            `train` found that it earns more by sampling.
        progress: Called now and then with the share of the work that is done.

    Returns:
        The `revenues`, one an episode, with their `mean` and `stderr`.

    Raises:
        ValueError: The policy would misread this instance, or gave an invalid action.
        NotApplicable: A named baseline or a model does not apply to the instance.
    """
    instance = load_instance(instance)
    warn_of_a_bare_model(instance)
    policy = check_shape(entrant(policy).build(instance, seed), instance)
    with listening(lambda done, label: progress(done) if progress else None):
        return play(policy, instance, episodes, seed, deterministic)


def warn_of_a_bare_model(instance: Instance) -> None:
    """An environment's `instance` hides the rows, so a score on it could pass for the replay's."""
    if instance.own_fees and not instance.replay:
        warn(f"{instance.name!r} is only the model of a replay, so no real row is played.")


def check_shape(policy: Any, instance: Instance) -> Any:
    """The policy, unless it was built for an instance whose observations mean something else."""
    built_for = getattr(policy, "instance", None)
    if isinstance(built_for, Instance) and (what := difference_in_shape(built_for, instance)):
        raise ValueError(
            f"the policy was built for {built_for.name!r}, which differs from"
            f" {instance.name!r} in its {what}"
        )
    return policy


def details_of(policy: Any) -> dict[str, Any]:
    """A policy's `details` as JSON can hold them, whatever a user put there.

    A yardstick's mark comes from its class, so no change to its details removes it.
    """
    found: dict[str, Any] = {}
    details = None
    with side_figure("A policy's `details`"):
        details = getattr(policy, "details", None)
    for key, value in details.items() if isinstance(details, Mapping) else ():
        found[str(key)] = None
        with side_figure(f"The detail {key!r}"):
            text = json.dumps(value, skipkeys=True, default=_as_json)
            found[str(key)] = json.loads(text, parse_constant=str)
    return found | ({"yardstick": policy.sees} if isinstance(policy, Yardstick) else {})


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def marked(name: str, yardstick: bool, above_bound: bool) -> str:
    """A policy's name as every table shows it."""
    if yardstick:
        name += " (yardstick)"
    if above_bound:
        name += " (above the bound)"
    return name
