"""Tries a policy's claim to be `memoryless`, before an evaluation relies on it.

1. One copy of the policy plays a few episodes, and is asked in every period. Some of its answers
   are kept.
2. A fresh copy is asked the same questions out of order, with the same coins.
3. If idle periods would be skipped, it is also asked rows of different periods in one batch.

A policy without memory answers alike. What it caches does not matter, only what it decides.
"""

import copy
import itertools
from typing import Any, NamedTuple

import numpy as np

from baselines.common import one_thread, seeded_globals
from baselines.policies.core.base import Coins
from baselines.policies.core.stepping import predictor, run_episodes
from rental_env.engine import Simulator
from rental_env.problem import Instance
from rental_env.support import Array, Bools, derive_seed

_EPISODES, _QUESTIONS = 32, 100
_PATIENCE = 100  # yields, or 3,200 periods. If no attribute has changed by then, step 1 skips too.


class _Answer(NamedTuple):
    seed: int  # of the policy's coins
    observation: Any
    asked: Bools  # the rows with a customer
    actions: Array


def seems_memoryless(
    policy: Any,
    instance: Instance,
    forecast: Instance | None,
    episodes: int,
    deterministic: bool | None,
    skip: bool,
) -> bool:
    count, kind = min(episodes, _EPISODES), getattr(policy, "observation", "compact")
    simulator, first = Simulator(instance, count, kind, forecast=forecast), derive_seed("memory")
    simulator.reset(range(first, first + count))
    player, fresh = _copy(policy), _copy(policy)
    with one_thread(), seeded_globals("memory"):
        answers, tossed = _played(player, deterministic, simulator, skip)
        questions = [answers[k] for k in np.random.default_rng(0).permutation(len(answers))]
        if skip and not tossed:
            questions += [_mixed(questions[k:] + questions[:k]) for k in range(len(questions))]
        return all(_repeats(fresh, deterministic, answer) for answer in questions)


def _copy(policy: Any) -> Any:
    try:
        return copy.deepcopy(policy)
    except Exception:  # it holds a lock, a process or the like
        return copy.copy(policy)


def _played(
    policy: Any, deterministic: bool | None, simulator: Simulator, skip: bool
) -> tuple[list[_Answer], bool]:
    """Step 1. Also whether the policy may have tossed coins."""
    answers, predict, state = list[_Answer](), predictor(policy, deterministic), simulator.state
    tossed = hasattr(policy, "set_random_seed") and not isinstance(policy, Coins)

    def decide(memory: Any, starts: Bools) -> tuple[Any, Any]:
        nonlocal tossed
        if state.period.min() * _QUESTIONS < len(answers) * simulator.instances[0].horizon:
            return predict(simulator.observe(), memory, starts)
        _reseed(policy, len(answers))
        actions, memory = predict(simulator.observe(), memory, starts)
        tossed |= isinstance(policy, Coins) and "rng" in vars(policy)  # which is made on first use
        asked = state.customer >= 0
        answers.append(_Answer(len(answers), simulator.observe(), asked, np.array(actions)))
        return actions, memory

    totals = np.zeros(simulator.copies)
    every_period = run_episodes(policy, decide, simulator, totals, skip=False)
    marks = [_attributes(policy) for _ in itertools.islice(every_period, 1)]
    list(itertools.islice(every_period, _PATIENCE))
    settled = skip and marks == [_attributes(policy)]
    list(run_episodes(policy, decide, simulator, totals, skip=True) if settled else every_period)
    return answers, tossed


def _attributes(policy: Any) -> dict[str, Any]:
    """Enough of each to show that it has changed."""

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return hash(value.tobytes())
        if isinstance(value, list | dict | set):
            return len(value)
        return repr(value) if np.isscalar(value) else id(value)

    attributes = getattr(policy, "__dict__", {})
    return {key: outline(x) for key, x in attributes.items() if key not in ("rng", "_seed")}


def _reseed(policy: Any, seed: int) -> None:
    if hasattr(policy, "set_random_seed"):
        policy.set_random_seed(seed)


def _mixed(answers: list[_Answer]) -> _Answer:
    """Row b is that of the b-th answer."""
    rows = list(zip(range(len(answers[0].asked)), itertools.cycle(answers)))

    def gathered(part: Any) -> Any:
        return np.array([part(answer)[b] for b, answer in rows])

    observation = answers[0].observation
    if isinstance(observation, dict):
        observation = {key: gathered(lambda x, k=key: x.observation[k]) for key in observation}
    else:
        observation = gathered(lambda x: x.observation)
    return _Answer(0, observation, gathered(lambda x: x.asked), gathered(lambda x: x.actions))


def _repeats(policy: Any, deterministic: bool | None, answer: _Answer) -> bool:
    _reseed(policy, answer.seed)
    observation, starts = copy.deepcopy(answer.observation), np.zeros(len(answer.asked), bool)
    try:
        actions, _ = predictor(policy, deterministic)(observation, None, starts)
    except Exception:  # it has answered this once, so it misses something that it remembered
        return False
    return np.array_equal(np.asarray(actions)[answer.asked], answer.actions[answer.asked])
