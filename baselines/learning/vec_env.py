"""A Stable-Baselines3 `VecEnv` over the native vector environment."""

import copy
import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from rental_env.engine import Observation
from rental_env.support import Array, Bools, unknown
from rental_env.wrappers import VectorDiscreteOffers, VectorOpportunityCosts

_WRAPPERS = {"bits": None, "discrete": VectorDiscreteOffers, "costs": VectorOpportunityCosts}


def centre(observation: Any) -> Observation:
    """From [0, 1] to [-1, 1]."""
    if isinstance(observation, dict):
        return {key: 2 * values - 1 for key, values in observation.items()}
    return 2 * observation - 1


def centred_space(space: Any) -> gym.Space[Any]:
    if isinstance(space, gym.spaces.Dict):
        return gym.spaces.Dict({key: centred_space(part) for key, part in space.items()})
    return gym.spaces.Box(-1, 1, space.shape, np.float32)


def _for_buffers(space: gym.Space[Any]) -> gym.Space[Any]:
    """RecurrentPPO stores actions in their space's type, and then needs bits as floats."""
    if isinstance(space, gym.spaces.MultiBinary):
        floats: gym.Space[Any] = copy.deepcopy(space)
        floats.dtype = np.dtype(np.float32)
        return floats
    return space


def _by_copy(values: Array, final: Array | None, done: Bools) -> list[Any]:
    """One key of the info, with the `final` value of each copy that is done."""
    if final is not None:
        values = values.copy()
        values[done] = final[done]
    return values.tolist() if values.ndim == 1 else list(values)


class RentalVecEnv(VecEnv):
    """Many copies of an environment for Stable-Baselines3, far faster than `make_vec_env`'s.

    A last step's info has the episode's unscaled `revenue`, and the same under `episode` as
    `Monitor` gives it, for the log and for `evaluate_policy`. An episode that `stagger` cuts short
    has no `episode`, so both report whole ones.

    Args:
        env_id: One of this package's, or the `make_env` that the suite gives a learner.
        num_envs: How many copies.
        actions: "bits", or "discrete" or "costs" for the wrappers of those names.
        centred: Whether to map observations to [-1, 1].
        reward_scale: Rewards are divided by it.
        **options: For `gym.make_vec`.

    Raises:
        ValueError: An argument is not valid.
    """

    def __init__(
        self,
        env_id: str | Callable[..., Any] = "RentalAssortment-v0",
        num_envs: int = 128,
        *,
        actions: str = "bits",
        centred: bool = False,
        reward_scale: float = 1.0,
        **options: Any,
    ) -> None:
        if actions not in _WRAPPERS:
            raise ValueError(unknown("actions", actions, _WRAPPERS))
        if not 0 < reward_scale < np.inf:
            raise ValueError(f"reward_scale must be above 0 (got {reward_scale})")
        make = partial(gym.make_vec, env_id) if not callable(env_id) else env_id
        envs = make(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        wrapper = _WRAPPERS[actions]
        self.envs: Any = wrapper(envs) if wrapper else envs
        self._centred = centred
        self._reward_scale = reward_scale
        self._revenues = np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, dtype=np.int64)
        self._began = time.time()
        self._keys = list[str]()
        space = envs.single_observation_space
        offers = _for_buffers(self.envs.single_action_space)
        super().__init__(num_envs, centred_space(space) if centred else space, offers)

    def _scaled(self, observations: Observation) -> Any:
        return centre(observations) if self._centred else observations

    def reset(self) -> Any:
        observations, info = self.envs.reset(seed=self._seeds)
        self._keys = [key for key in info if not key.startswith("_")]
        self._reset_seeds()
        self._reset_options()
        self._revenues[:] = self._lengths[:] = 0
        return self._scaled(observations)

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        done = terminated | truncated
        self._revenues += rewards
        self._lengths += 1
        final = info.get("final_info")
        columns = [_by_copy(info[key], final and final[key], done) for key in self._keys]
        rows = zip(*columns, itertools.repeat(False))
        keys = *self._keys, "TimeLimit.truncated"
        infos: list[dict[str, Any]] = [dict(zip(keys, row)) for row in rows]  # noqa: B905
        for b in np.flatnonzero(done) if final else ():
            revenue = float(self._revenues[b])
            length = int(self._lengths[b])
            infos[b] |= {
                "TimeLimit.truncated": not terminated[b],
                "terminal_observation": self._scaled(info["final_obs"][b]),
                "revenue": revenue,
            }
            # The first episode under `stagger` is cut short, and would pull every mean down.
            if terminated[b] or length == self.envs.unwrapped.max_episode_steps:
                seconds = round(time.time() - self._began, 6)
                infos[b]["episode"] = {"r": revenue, "l": length, "t": seconds}
            self._revenues[b] = self._lengths[b] = 0
        scaled = (rewards / self._reward_scale).astype(np.float32)
        return self._scaled(observations), scaled, done, infos

    def action_masks(self) -> Bools:
        return self.envs.action_masks()

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Any:
        return self.envs.render()

    def _holder(self, name: str) -> Any:
        return self.envs if hasattr(self.envs, name) else self.envs.unwrapped

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        holder = self.envs if attr_name == "action_masks" else self._holder(attr_name)
        name = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        if attr_name == "instance":
            instances = holder.instances
            return [instances[b % len(instances)] for b in self._get_indices(indices)]
        return [getattr(holder, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if indices is not None:
            raise ValueError("the copies share their attributes, so indices must be None")
        setattr(self._holder(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"a single copy has action_masks and render, not {method_name}")
        results = getattr(self.envs, method_name)(*args, **kwargs)
        return [results[b] for b in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        # `evaluate_policy` then takes revenues from the infos, and not from scaled rewards.
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
