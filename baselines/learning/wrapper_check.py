"""Finds out whether the wrappers that a live model trained under change what it sees or does.

A wrapper is judged by what it does, whatever its class. A copy of it is put around a stand-in for
its environment, and stepped. Observations and actions must then come through unchanged.
"""

import copy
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
_OUR_MODULES = "rental_env.", "baselines."


@dataclass
class Findings:
    """Each list has the names of classes."""

    change_observations: list[str] = field(default_factory=list)
    change_actions: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def check_wrappers(model: Any, centred: bool) -> Findings | None:
    """None if the model has no environment. With `centred`, a wrapper may map [0, 1] to [-1, 1]."""
    if getattr(model, "env", None) is None:
        return None
    found = Findings()
    for layer in _layers(model.env):
        name = type(layer).__name__
        if type(layer) in _KNOWN or layer is model.get_vec_normalize_env():
            continue
        if not isinstance(layer, _WRAPPERS):
            if type(layer) is not vec_env.DummyVecEnv and not _steps_as_ours(layer):
                found.unchecked.append(name)
            continue
        try:
            same_observations, same_actions = _try_out(layer, centred)
        except Exception:  # a user's wrapper may need anything, so go by its class
            same_observations = not isinstance(layer, gym.ObservationWrapper)
            same_actions = not isinstance(layer, gym.ActionWrapper)
            found.unchecked.append(name)
        if not same_observations:
            found.change_observations.append(name)
        if not same_actions:
            found.change_actions.append(name)
    return found


def _layers(env: Any) -> Iterator[Any]:
    """From the outside in, as far as they are in this process."""
    while env is not None:
        yield env
        env = _inside(env)


def _inside(env: Any) -> Any:
    if isinstance(env, vec_env.VecEnvWrapper):
        return env.venv
    if isinstance(env, vec_env.DummyVecEnv):
        return env.envs[0]
    if isinstance(env, RentalVecEnv):
        return env.envs
    return env.env if isinstance(env, _WRAPPERS) else None


def _steps_as_ours(env: Any) -> bool:
    step = env.step_wait if isinstance(env, vec_env.VecEnv) else env.step
    return step.__module__.startswith(_OUR_MODULES)


def _try_out(layer: Any, centred: bool) -> tuple[bool, bool]:
    """Whether observations pass through it unchanged, and whether actions do."""
    inner = _inside(layer)
    stand_in = _VecStandIn(inner) if isinstance(inner, vec_env.VecEnv) else _StandIn(inner)
    trial = _copy_around(layer, stand_in)
    actions = _sampler(layer, layer.action_space)
    trial.reset()
    same_observations = True
    same_actions = layer.action_space == inner.action_space or _are_both_bits(layer, inner)
    for _ in range(_TRIAL_STEPS):
        action = actions.sample()
        stand_in.taken.clear()
        seen = trial.step(action.copy())[0]
        allowed = [stand_in.shown, centre(stand_in.shown)] if centred else [stand_in.shown]
        same_observations &= any(_are_alike(seen, shown) for shown in allowed)
        same_actions &= _are_alike(stand_in.taken, [action])
    if isinstance(layer, gym.Wrapper) and hasattr(layer, "action_masks"):
        same_actions &= _are_alike(np.ravel(layer.action_masks()), _masks_within(inner))
    return same_observations, same_actions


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
