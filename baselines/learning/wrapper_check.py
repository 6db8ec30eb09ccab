"""Finds out whether the wrappers that a live model trained under change what it sees or does.

A wrapper is judged by what it does, whatever its class. A copy of it is put around a stand-in for
its environment, and stepped. Observations and actions must then come through unchanged.
"""

import copy
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from baselines.learning.vec_env import RentalVecEnv, centre
from rental_env import wrappers

_TRIAL_STEPS = 20
_SHARE_OF_ZEROS = 0.2
# The libraries' own cannot be copied or refuse a stand-in. The agent itself does as ours do.
_KNOWN = (
    Monitor,
    vec_env.VecMonitor,
    vec_env.VecVideoRecorder,
    gym.wrappers.RecordVideo,
    gym.wrappers.HumanRendering,
    gym.wrappers.PassiveEnvChecker,
    wrappers.DiscreteOffers,
    wrappers.MultiDiscreteOffers,
    wrappers.OpportunityCosts,
    wrappers.VectorDiscreteOffers,
    wrappers.VectorMultiDiscreteOffers,
    wrappers.VectorOpportunityCosts,
)
_WRAPPERS = gym.Wrapper, gym.vector.VectorWrapper, vec_env.VecEnvWrapper
_KNOWN_MODULES = "rental_env.", "baselines.", "gymnasium.", "stable_baselines3."
_METHODS = "step", "step_wait", "reset", "observation", "action", "actions"


@dataclass
class Findings:
    """Each list has the names of classes."""

    change_observations: list[str] = field(default_factory=list)
    change_actions: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


@dataclass
class _Trial:
    changes_observations: bool = False
    changes_actions: bool = False
    in_doubt: bool = False


def check_wrappers(model: Any, centred: bool) -> Findings | None:
    """None if the model has no environment. With `centred`, a wrapper may map [0, 1] to [-1, 1]."""
    if getattr(model, "env", None) is None:
        return None
    found = Findings()
    if _has_new_environment(model):
        found.unchecked.append("an environment that it no longer has")
    for layer in _layers(model.env):
        if layer is not model.get_vec_normalize_env():
            _judge(layer, centred, found)
    return found


def _has_new_environment(model: Any) -> bool:
    """`load` and `set_env` drop the last observation when they are given one."""
    return bool(model.num_timesteps) and model._last_obs is None


def _judge(layer: Any, centred: bool, found: Findings) -> None:
    name = type(layer).__name__
    if isinstance(layer, _KNOWN) or not isinstance(layer, _WRAPPERS):
        if _has_code_of_the_users(layer) or isinstance(layer, vec_env.SubprocVecEnv):
            found.unchecked.append(name)
        return
    try:
        trial = _try_out(layer, centred)
    except Exception:  # a user's wrapper may need anything, so go by its class
        of_observations = isinstance(layer, gym.ObservationWrapper)
        trial = _Trial(of_observations, isinstance(layer, gym.ActionWrapper), in_doubt=True)
    if trial.changes_observations:
        found.change_observations.append(name)
    if trial.changes_actions:
        found.change_actions.append(name)
    # One that was written to change them may do so later than a trial goes.
    is_meant_to = isinstance(layer, gym.ObservationWrapper | gym.ActionWrapper)
    if trial.in_doubt or (is_meant_to and _has_code_of_the_users(layer)):
        found.unchecked.append(name)


def _layers(env: Any) -> Iterator[Any]:
    """From the outside in, as far as they are in this process. Like copies count once."""
    yield env
    if isinstance(env, vec_env.DummyVecEnv):
        stacks = {tuple(map(type, stack)): stack for stack in map(list, map(_layers, env.envs))}
        yield from itertools.chain(*stacks.values())
    elif (inner := _inside(env)) is not None:
        yield from _layers(inner)


def _inside(env: Any) -> Any:
    if isinstance(env, vec_env.VecEnvWrapper):
        return env.venv
    if isinstance(env, RentalVecEnv):
        return env.envs
    return env.env if isinstance(env, _WRAPPERS) else None


def _has_code_of_the_users(env: Any) -> bool:
    methods = (getattr(type(env), name) for name in _METHODS if hasattr(type(env), name))
    return not all(method.__module__.startswith(_KNOWN_MODULES) for method in methods)


def _try_out(layer: Any, centred: bool) -> _Trial:
    inner = _inside(layer)
    stand_in = _VecStandIn(inner) if isinstance(inner, vec_env.VecEnv) else _StandIn(inner)
    twin = _copy_around(layer, stand_in)
    actions = _sampler(layer, layer.action_space)
    same_space = layer.action_space == inner.action_space or _are_both_bits(layer, inner)
    trial = _Trial(changes_actions=not same_space)
    twin.reset()
    for _ in range(_TRIAL_STEPS):
        action = actions.sample()
        stand_in.taken.clear()
        seen = twin.step(action.copy())[0]
        allowed = [stand_in.shown, centre(stand_in.shown)] if centred else [stand_in.shown]
        trial.changes_observations |= not any(_are_alike(seen, shown) for shown in allowed)
        if not _are_alike(stand_in.taken, [action]):
            # It may drop only the products that are out, which mostly makes no difference.
            only_drops = same_space and _are_alike(stand_in.taken, [action * stand_in.taken[0]])
            if only_drops and not isinstance(layer, gym.ActionWrapper):
                trial.in_doubt = True
            else:
                trial.changes_actions = True
    if isinstance(layer, gym.Wrapper) and hasattr(layer, "action_masks"):
        trial.changes_actions |= not _are_alike(
            np.ravel(layer.action_masks()), _masks_within(inner)
        )
    return trial


def _copy_around(layer: Any, stand_in: Any) -> Any:
    """`copy.deepcopy` alone fails on Stable-Baselines3's wrappers, and their `class_attributes`."""
    twin = object.__new__(type(layer))
    members = vars(layer).get("class_attributes")
    replaced = {id(layer): twin, id(_inside(layer)): stand_in, id(members): members}
    vars(twin).update(copy.deepcopy(vars(layer), replaced))
    return twin


def _masks_within(env: Any) -> Any:
    return np.ravel(env.get_wrapper_attr("action_masks")())


def _are_both_bits(layer: Any, inner: Any) -> bool:
    return layer.action_space == gym.spaces.MultiDiscrete(np.full(inner.action_space.shape, 2))


def _are_alike(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_are_alike(one[k], other[k]) for k in one)
    return np.shape(one) == np.shape(other) and np.allclose(one, other, atol=1e-6)


def _sampler(env: Any, space: Any) -> Any:
    """A seeded space of whole batches. Stable-Baselines3's spaces are those of one copy."""
    if isinstance(env, vec_env.VecEnv):
        space = gym.vector.utils.batch_space(space, env.num_envs)
    space = copy.deepcopy(space)
    space.seed(0)
    return space


def _with_zeros(observation: Any) -> Any:
    """A wrapper may act only when a product is out, which no random number would show."""
    if isinstance(observation, dict):
        return {key: _with_zeros(part) for key, part in observation.items()}
    return np.where(abs(observation) < _SHARE_OF_ZEROS, 0, observation)


class _StandIn:
    """Shows random observations and notes the actions. For all else, it asks the real one."""

    def __init__(self, real: Any) -> None:
        self._real = real
        self._observations = _sampler(real, real.observation_space)
        self._zeros = np.zeros(real.num_envs) if hasattr(real, "num_envs") else np.float64(0)
        self.shown: Any = None
        self.taken: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def _show(self) -> Any:
        self.shown = _with_zeros(self._observations.sample())
        return copy.deepcopy(self.shown)  # a wrapper may change it in place

    def reset(self, **_: Any) -> Any:
        return self._show(), defaultdict(int)

    def step(self, action: Any) -> Any:
        self.taken.append(action)
        return self._show(), self._zeros + 1, self._zeros > 0, self._zeros > 0, defaultdict(int)


class _VecStandIn(_StandIn):
    def reset(self, **_: Any) -> Any:
        return self._show()

    def step_async(self, action: Any) -> None:
        self.taken.append(action)

    def step_wait(self) -> Any:
        infos: list[Any] = [defaultdict(int) for _ in range(self.num_envs)]
        return self._show(), self._zeros + 1, self._zeros > 0, infos
