"""The native vector environment behind `gym.make_vec`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rental_env.actions import action_width
from rental_env.arrays import Bools, Floats, Ints
from rental_env.instance import Instance
from rental_env.observations import Observation, View, observation_space, pick
from rental_env.options import make_simulator
from rental_env.render import Recorder, check_render_mode
from rental_env.simulator import blank_info
from rental_env.stock import INFO_KEYS
from rental_env.streams import check_seed


class RentalVectorEnv(VectorEnv[Any, Any, Any]):
    """Many copies of `RentalEnv` in one compiled step. It behaves as `SyncVectorEnv` would."""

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
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if isinstance(num_envs, bool) or not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise ValueError(f"num_envs must be a whole number, 1 or more (got {num_envs!r})")
        self.num_envs = int(num_envs)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        self._simulator = make_simulator(self.num_envs, **options)
        self._shape = (self.num_envs, action_width(self.instance))
        self.single_action_space = spaces.MultiBinary(self._shape[1])
        self.single_observation_space = observation_space(
            self.instance, self._simulator.observation
        )
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._recorder = Recorder(self.num_envs) if render_mode else None
        self._all = np.ones((len(INFO_KEYS), self.num_envs), dtype=bool)
        self._started = False
        self._finished: Bools | None = None  # the copies that wait for a reset, if any do

    @property
    def instance(self) -> Instance:
        """The problem that the first copy runs on."""
        return self._simulator.instances[0]

    @property
    def instances(self) -> tuple[Instance, ...]:
        """One problem if all copies share it, and else one for each copy."""
        return tuple(self._simulator.instances)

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
        self._restart(chosen, seeds)
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._started = True
        return self._simulator.observe(), self._info(blank_info(self.num_envs), chosen)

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
        rewards, terminated, counts, ended = self._simulator.step(actions, self._shape)
        if self._recorder:
            self._recorder.record(self._simulator, rewards, counts)
        if waiting is not None:
            self._restart(waiting)
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._final_info(counts, terminated)
            self._restart(terminated)
        else:
            info = self._info(counts)
            if ended:
                self._finished = terminated.copy()
        return self._simulator.observe(), rewards, terminated, np.zeros(self.num_envs, bool), info

    def _info(self, counts: Ints, present: Bools | None = None) -> dict[str, Any]:
        masks = self._all.copy()
        if present is not None:
            counts, masks = counts * present, masks & present
        return {
            "choice": counts[0],
            "_choice": masks[0],
            "unavailable": counts[1],
            "_unavailable": masks[1],
            "infeasible": counts[2],
            "_infeasible": masks[2],
            "lost": counts[3],
            "_lost": masks[3],
        }

    def _final_info(self, counts: Ints, terminated: Bools) -> dict[str, Any]:
        last, final = self._simulator.observe(), np.full(self.num_envs, None, dtype=object)
        for b in np.flatnonzero(terminated):
            final[b] = pick(last, b)
        return self._info(np.where(terminated, blank_info(self.num_envs), counts)) | {
            "final_obs": final,
            "_final_obs": terminated.copy(),
            "final_info": self._info(counts, terminated),
            "_final_info": terminated.copy(),
        }

    def action_masks(self) -> Bools:
        """One row of `RentalEnv.action_masks` a copy."""
        return self._simulator.action_masks()

    def view(self) -> View:
        """What the compact observation shows, as a batch of whole numbers."""
        return self._simulator.view()

    def render(self) -> Any:
        if self._recorder is None or self.render_mode is None:
            return (None,) * self.num_envs
        return tuple(self._recorder.render(b, self.render_mode) for b in range(self.num_envs))
