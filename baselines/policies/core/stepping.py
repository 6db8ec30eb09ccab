"""Steps a simulator's episodes to their end, with a policy's decisions."""

import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from baselines.common import defined_at
from baselines.policies.core.base import Coins
from baselines.policies.core.operations import Meter
from rental_env.engine import Observation, Simulator
from rental_env.support import Bools, Floats

Predict = Callable[[Observation, Any, Bools], tuple[Any, Any]]
Decide = Callable[[Any, Bools], tuple[Any, Any]]  # from the last state and the episode starts

_BETWEEN_YIELDS = 32  # steps


def predictor(policy: Any, deterministic: bool | None) -> Predict:
    """The policy's `predict`, called with only the keywords that it takes."""
    taken = {"state", "episode_start", "deterministic"}
    try:
        parameters = inspect.signature(policy.predict).parameters
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
            taken &= parameters.keys()
    except ValueError:  # native code need not have a signature
        pass
    if deterministic is not None and "deterministic" not in taken:
        raise ValueError(f"{defined_at(policy.predict)} takes no `deterministic` argument")
    if deterministic is None and not isinstance(policy, Coins):  # ours choose for themselves
        deterministic = True

    def predict(observation: Observation, state: Any, starts: Bools) -> tuple[Any, Any]:
        keywords = {"state": state, "episode_start": starts, "deterministic": deterministic}
        decision = policy.predict(observation, **{key: keywords[key] for key in taken})
        if not isinstance(decision, tuple) or len(decision) != 2:
            raise ValueError(
                f"{defined_at(policy.predict)} must return (action, state), not a"
                f" {type(decision).__name__}"
            )
        return decision

    return predict


def run_episodes(
    policy: Any,
    decide: Decide,
    simulator: Simulator,
    totals: Floats,
    skip: bool,
    meter: Meter | None = None,
) -> Iterator[float]:
    """Add each copy's rewards to `totals`, yielding now and then the share that is done.

    With `skip`, periods with nobody to serve are passed over. `policy` is named in errors.
    """
    period, horizon = simulator.state.period, simulator.instances[0].horizon
    state, running, starts = None, np.count_nonzero(period < horizon), period == 0
    for step in itertools.count(1):  # episodes differ in their number of steps
        if not running:
            return
        if skip:
            simulator.skip_idle()
        actions, state = decide(state, starts)
        if meter:
            meter.before_step(simulator)
        try:
            rewards, starts, _, ended = simulator.step(actions, simulator.action_shape)
        except ValueError as error:
            raise ValueError(
                f"{defined_at(policy.predict)} gets a batch of observations, and must give an"
                f" action for each: {error}"
            ) from None
        if meter:
            meter.after_step(simulator)
        totals += rewards
        running -= ended
        if not running or step % _BETWEEN_YIELDS == 0:
            yield float(period.mean()) / horizon
