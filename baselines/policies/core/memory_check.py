"""Tries a policy's claim to be `memoryless`, before an evaluation relies on it.

1. One copy of the policy plays a few episodes, and is asked in every period. Some of its answers
   are kept, all given with the same coins.
2. A fresh copy is asked the same questions out of order.
3. It is also asked rows of different periods in one batch. A row changes its place too, unless the
   policy tosses coins, which go by place.

A policy without memory answers alike. What it caches does not matter, only what it decides.
"""

import contextlib
import copy
import itertools
import pickle
from typing import Any, NamedTuple

import numpy as np

from baselines.common import one_thread, seeded_globals
from baselines.policies.core.base import Coins
from baselines.policies.core.stepping import predictor, run_episodes
from rental_env.engine import Simulator
from rental_env.problem import Instance
from rental_env.support import Array, Bools, derive_seed

_EPISODES = 32
_QUESTIONS = 100  # that are put to the policy, spread over the horizon
_PATIENCE = 100  # yields, or 3,200 periods. If no attribute has changed by then, step 1 skips too.


class _Answer(NamedTuple):
    observation: Any
    asked: Bools  # the rows with a customer
    actions: Array
    coins: (
        str | None
    )  # the state that it left `rng` in: "" if unused, and None if it cannot be known


def seems_memoryless(
    policy: Any,
    instance: Instance,
    forecast: Instance | None,
    episodes: int,
    deterministic: bool | None,
    skip: bool,
) -> bool:
    count = min(episodes, _EPISODES)
    kind = getattr(policy, "observation", "compact")
    simulator = Simulator(instance, count, kind, forecast=forecast)
    first = derive_seed("memory")
    simulator.reset(range(first, first + count))
    player = _copy(policy)
    fresh = _copy(policy)
    with one_thread(), seeded_globals("memory"):
        answers = _played(player, deterministic, simulator, skip)
        questions = [answers[k] for k in np.random.default_rng(0).permutation(len(answers))]
        coins = {answer.coins for answer in answers}
        if len(coins) == 1 and None not in coins:  # else a row's coins depend on the other rows
            turns = (questions[k:] + questions[:k] for k in range(len(questions)))
            questions += [_mixed(turn, shift=count // 2 * (coins == {""})) for turn in turns]
        return all(_repeats(fresh, deterministic, answer) for answer in questions)


def _copy(policy: Any) -> Any:
    """It shares only what cannot be copied, such as a lock or a process, and never closes that."""
    try:
        twin = copy.deepcopy(policy)
    except Exception:
        twin = copy.copy(policy)
        for name, value in getattr(policy, "__dict__", {}).items():
            with contextlib.suppress(Exception):
                vars(twin)[name] = copy.deepcopy(value)
    if hasattr(twin, "__del__"):
        with contextlib.suppress(TypeError):  # a native class cannot be changed
            twin.__class__ = type(type(twin).__name__, (type(twin),), {"__del__": lambda _: None})
    return twin


def _played(
    policy: Any, deterministic: bool | None, simulator: Simulator, skip: bool
) -> list[_Answer]:
    """Step 1."""
    answers = list[_Answer]()
    predict = predictor(policy, deterministic)
    state = simulator.state

    def decide(memory: Any, starts: Bools) -> tuple[Any, Any]:
        if state.period.min() * _QUESTIONS < len(answers) * simulator.instances[0].horizon:
            return predict(simulator.observe(), memory, starts)
        _reseed(policy)
        actions, memory = predict(simulator.observe(), memory, starts)
        asked = state.customer >= 0
        answers.append(_Answer(simulator.observe(), asked, np.array(actions), _coins(policy)))
        return actions, memory

    totals = np.zeros(simulator.copies)
    every_period = run_episodes(policy, decide, simulator, totals, skip=False)
    early = [_attributes(policy) for _ in itertools.islice(every_period, 1)]
    list(itertools.islice(every_period, _PATIENCE))
    settled = skip and early == [_attributes(policy)]
    list(run_episodes(policy, decide, simulator, totals, skip=True) if settled else every_period)
    return answers


def _attributes(policy: Any) -> list[int]:
    """A digest of each, or its identity if it has none."""
    digests = []
    for name, value in getattr(policy, "__dict__", {}).items():
        if name not in ("rng", "instance", "_read"):
            digests.append(id(value))
            with contextlib.suppress(Exception):
                digests[-1] = hash(pickle.dumps(value))
    return digests


def _reseed(policy: Any) -> None:
    if hasattr(policy, "set_random_seed"):
        policy.set_random_seed(0)


def _coins(policy: Any) -> str | None:
    if not isinstance(policy, Coins):
        return None if hasattr(policy, "set_random_seed") else ""
    return (
        repr(policy.rng.bit_generator.state) if "rng" in vars(policy) else ""
    )  # made on first use


def _mixed(answers: list[_Answer], shift: int) -> _Answer:
    """Row b is row b - shift of the b-th answer."""
    rows = list(zip(np.roll(range(len(answers[0].asked)), shift), itertools.cycle(answers)))

    def gathered(part: Any) -> Any:
        return np.array([part(answer)[b] for b, answer in rows])

    observation = answers[0].observation
    if isinstance(observation, dict):
        observation = {key: gathered(lambda x, k=key: x.observation[k]) for key in observation}
    else:
        observation = gathered(lambda x: x.observation)
    return _Answer(observation, gathered(lambda x: x.asked), gathered(lambda x: x.actions), None)


def _repeats(policy: Any, deterministic: bool | None, answer: _Answer) -> bool:
    _reseed(policy)
    observation = copy.deepcopy(answer.observation)
    starts = np.zeros(len(answer.asked), bool)
    try:
        actions, _ = predictor(policy, deterministic)(observation, None, starts)
    except Exception:  # it has answered this once, so it misses something that it remembered
        return False
    return np.array_equal(np.asarray(actions)[answer.asked], answer.actions[answer.asked])
