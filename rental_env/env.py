"""The single Gymnasium environment."""

from typing import Any

import gymnasium as gym
from gymnasium.error import ResetNeeded

from rental_env.arguments import make_simulator
from rental_env.engine import (
    INFO_KEYS,
    Observation,
    action_width,
    blank_info,
    observation_space,
    pick,
)
from rental_env.env_base import EnvBase
from rental_env.rendering import Recorder, check_render_mode
from rental_env.support import Bools, check_seed


class RentalEnv(EnvBase, gym.Env[Any, Any]):
    """Offer reusable products to customers who arrive one at a time.

    In each period, units that are due come back and at most one customer arrives. The action
    has a bit for each product to offer. Products that are out are dropped, and an infeasible
    offer is trimmed by falling fee. The customer takes one product or none, the reward is the
    fee, and the unit stays out for a hidden random time. The episode ends at the horizon.

    docs/environment.md describes the arguments, the observations and the variants.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **options: Any) -> None:
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        self._simulator = make_simulator(1, **options)
        self._shape = (action_width(self.example),)
        self.action_space = gym.spaces.MultiBinary(self._shape[0])
        self.observation_space = observation_space(self.example, self._simulator.observation)
        self._recorder = Recorder(1) if render_mode else None
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        seed = None if seed is None else check_seed(seed)
        self._simulator.reset(self._filled([seed]))
        super().reset(seed=seed)
        self._running = self._started = self._seeded = True
        if self._recorder:
            self._recorder.start(self._simulator, [0])
            self._show()
        info = dict(zip(INFO_KEYS, blank_info(1).ravel().tolist(), strict=True))
        return pick(self._simulator.observe(), 0), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("call reset() before the first step, and after an episode ends")
        rewards, _, counts, ended = self._simulator.step(action, self._shape)
        self._running = not ended
        if self._recorder:
            self._recorder.record(self._simulator, rewards, counts)
            self._show()
        info = dict(zip(INFO_KEYS, counts.ravel().tolist()))  # noqa: B905
        return pick(self._simulator.observe(), 0), rewards.item(), ended > 0, False, info

    def action_masks(self) -> Bools:
        """Two flags for each bit of the action: may it be off, and may it be on."""
        return self._simulator.action_masks()[0]

    def render(self) -> Any:
        if self._recorder is None or self.render_mode is None:
            gym.logger.warn("render() needs an environment made with a render_mode")
            return None
        return self._recorder.render(0, self.render_mode)

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()
