"""Steps a simulator's episodes to their end, with a policy's decisions."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from baselines.common import defined_at
from baselines.policies.core.base import Coins
from baselines.policies.core.operations import Meter
from rental_env.engine import InvalidAction, Observation, Simulator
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
    period = simulator.state.period
    horizon = simulator.instances[0].horizon
    state = None
    starts = (period == simulator.instances[0].first_period) | simulator.decisions_only

    def actions() -> Any:
        nonlocal state
        decided, state = decide(state, starts)
        if meter:
            meter.before_step(simulator)
        return decided

    try:
        for step, (rewards, ended, info) in enumerate(simulator.run(actions, skip), 1):
            if meter:
                meter.after_step(simulator, info)
            totals += rewards
            starts = ended
            if step % _BETWEEN_YIELDS == 0:
                yield float(period.mean()) / horizon
    except InvalidAction as error:
        raise ValueError(
            f"{defined_at(policy.predict)} gets a batch of observations, and must give an"
            f" action for each: {error}"
        ) from None
    yield 1.0
