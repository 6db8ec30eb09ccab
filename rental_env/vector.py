"""The native vector environment behind `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rental_env.arguments import make_simulator
from rental_env.engine import (
    Observation,
    blank_info,
    mean_customers,
    pick,
)
from rental_env.env_base import EnvBase
from rental_env.problem import Instance
from rental_env.rendering import Recorder, check_render_mode
from rental_env.support import Bools, Floats, Ints, check_seed, check_whole


class RentalVectorEnv(EnvBase, VectorEnv[Any, Any, Any]):
    """Many copies of `RentalEnv` in one compiled step. It behaves as `SyncVectorEnv` would.

    Args:
        num_envs: How many copies. Seeded with s, copy i plays the episode of seed s + i.
        autoreset_mode: Any of Gymnasium's three.
        max_episode_steps: Truncate episodes after this many steps.
        stagger: After a reset of all copies, truncate the first episode of copy i at the share
            (i + 1) / num_envs of the horizon. From then on the copies are spread evenly over it,
            so that a short rollout sees all of an episode.
        render_mode: "ansi" or "rgb_array".
        with_offer: As for `RentalEnv`. `info["offer"]` has a row for each copy.
        **options: As for `RentalEnv`.

    Raises:
        TypeError: An option is unknown.
        ValueError: An option or the instance is not valid, or so many copies would be too large.
    """

    _with_offer = False  # in one that an earlier release pickled
    metadata = {  # noqa: RUF012
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": 10,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        stagger: bool = False,
        render_mode: str | None = None,
        with_offer: bool = False,
        **options: Any,
    ) -> None:
        self.num_envs = check_whole("num_envs", num_envs, least=1)
        self.max_episode_steps = None
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no limit
            self.max_episode_steps = check_whole("max_episode_steps", max_episode_steps, least=1)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        self._simulator = make_simulator(self.num_envs, **options)
        self._shape = self._simulator.action_shape
        self.single_action_space = spaces.MultiBinary(self._shape[1])
        self.single_observation_space = self._space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._recorder = Recorder(self.num_envs) if render_mode else None
        keys = self._simulator.info_keys
        self._info_rows = [(k, key, f"_{key}") for k, key in enumerate(keys)]
        self._blank = blank_info(keys, 1)
        self._all = np.ones((len(keys), self.num_envs), dtype=bool)
        self._with_offer = with_offer
        self._stagger = stagger
        self._truncates = stagger or self.max_episode_steps is not None
        self._left = np.zeros(self.num_envs, dtype=np.int64)  # steps, counted only if it truncates
        self._finished: Bools | None = None  # the copies that wait for a reset, if any do

    @property
    def instances(self) -> tuple[Instance, ...]:
        """One problem if all copies share it, and else one for each copy."""
        return tuple(self._current_instances())

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        chosen = self._reset_mask(options)
        seeds: Sequence[int | None] | None = None
        if isinstance(seed, Sequence | np.ndarray):
            seeds = [None if one is None else check_seed(one) for one in seed]
        elif seed is not None:
            seed = check_seed(seed)
            seeds = range(seed, seed + self.num_envs)
        self._restart(chosen, self._filled(seeds))
        if self._stagger and "reset_mask" not in (options or {}):
            shares = np.arange(1, self.num_envs) / self.num_envs
            cuts = np.ceil(shares * self._usual_steps())
            self._left[:-1] = np.minimum(self._left[:-1], cuts)
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._started = self._seeded = True
        return self._simulator.observe(), self._info(self._blank, self._offers(False), chosen)

    def _usual_steps(self) -> float:
        """Of an episode."""
        instance = self._simulator.instances[0]
        if self._simulator.decisions_only:
            return max(mean_customers(instance), 1)
        return instance.horizon - instance.first_period

    def _reset_mask(self, options: dict[str, Any] | None) -> Bools:
        if not options or "reset_mask" not in options:
            return self._all[0]
        mask = options["reset_mask"]
        if not isinstance(mask, np.ndarray) or mask.dtype != np.bool_:
            raise TypeError(f"reset_mask must be a boolean array (got {mask!r})")
        if mask.shape != (self.num_envs,) or not mask.any():
            raise ValueError(
                f"reset_mask needs {self.num_envs} entries, not all false (got {mask})"
            )
        if not self._started and not mask.all():
            raise ResetNeeded("the first reset() must reset every copy")
        return mask

    def _restart(self, chosen: Bools, seeds: Sequence[int | None] | None = None) -> None:
        self._simulator.reset(seeds, chosen)
        self._left[chosen] = self.max_episode_steps or np.iinfo(np.int64).max
        if self._finished is not None:
            left = self._finished & ~chosen
            self._finished = left if left.any() else None
        if self._recorder:
            self._recorder.start(self._simulator, np.flatnonzero(chosen).tolist())

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        waiting = self._finished
        if not self._started:
            raise ResetNeeded("call reset() before the first step")
        if waiting is not None and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"copy {waiting.argmax()} has finished; reset it with a reset_mask")
        asks = self._askers()
        rewards, terminated, counts, ended = self._simulator.step(actions, self._shape)
        offers = self._offers(asks)
        done, truncated = terminated, np.zeros(self.num_envs, bool)
        if self._truncates:
            if waiting is not None:  # the simulator plays on in a copy that was only truncated
                rewards[waiting], terminated[waiting], counts[:, waiting] = 0, False, self._blank
                self._left[waiting] = 2  # so that it is not truncated again
            self._left -= 1
            truncated = self._left <= 0
            done = terminated | truncated
            ended = int(done.sum())
        if self._recorder:
            self._recorder.record(self._simulator, rewards, counts)
        if waiting is not None:
            self._restart(waiting)
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._final_info(counts, offers, done)
            self._restart(done)
        else:
            info = self._info(counts, offers)
            if ended:
                self._finished = done.copy()
        return self._simulator.observe(), rewards, terminated, truncated, info

    def _askers(self) -> Bools | bool:
        """The copies in which a customer waits for an offer, if the info needs to know."""
        if not self._with_offer:
            return False
        asks = self._simulator.askers() >= 0
        return asks if self._finished is None else asks & ~self._finished

    def _offers(self, asks: Bools | bool) -> Bools | None:
        """What the last step showed in those copies, if the info has that."""
        return self._simulator.shown & np.reshape(asks, (-1, 1)) if self._with_offer else None

    def _info(
        self, counts: Ints, offers: Bools | None, present: Bools | None = None
    ) -> dict[str, Any]:
        masks = self._all.copy()
        if present is not None:
            counts, masks = counts * present, masks & present
        info = {}
        for k, key, mask_key in self._info_rows:
            info[key], info[mask_key] = counts[k], masks[k]
        if offers is not None:
            info["offer"] = offers & masks[0, :, None]
            info["_offer"] = masks[0].copy()
        return info

    def _final_info(self, counts: Ints, offers: Bools | None, done: Bools) -> dict[str, Any]:
        last = self._simulator.observe()
        final = np.full(self.num_envs, None, dtype=object)
        for b in np.flatnonzero(done):
            final[b] = pick(last, b)
        going_on = None if offers is None else offers & ~done[:, None]
        return self._info(np.where(done, self._blank, counts), going_on) | {
            "final_obs": final,
            "_final_obs": done.copy(),
            "final_info": self._info(counts, offers, done),
            "_final_info": done.copy(),
        }

    def action_masks(self) -> Bools:
        """One row of `RentalEnv.action_masks` a copy."""
        return self._simulator.action_masks()

    def render(self) -> Any:
        if self._recorder is None or self.render_mode is None:
            return (None,) * self.num_envs
        return tuple(self._recorder.render(b, self.render_mode) for b in range(self.num_envs))
