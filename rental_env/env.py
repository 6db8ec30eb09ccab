"""The single Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from rental_env.arguments import make_simulator
from rental_env.engine import (
    Observation,
    blank_info,
    pick,
)
from rental_env.env_base import EnvBase
from rental_env.rendering import Recorder, check_render_mode
from rental_env.support import Bools, check_seed


class RentalEnv(EnvBase, gym.Env[Any, Any]):
    """Offer reusable products to customers who arrive one at a time.

    A seller has n products, each with some units, and m types of customer, over T periods.

    **A period.** Units that are due come back. Then at most one customer arrives, of a type drawn
    with that period's probabilities. The agent offers a set of products, and the customer takes
    one or none by their type's choice model. A unit that is taken stays out for a random time,
    which is hidden until it returns.

    **Action.** `MultiBinary(n)`: a bit for each product to offer. Products that are out are
    dropped, and an infeasible offer is trimmed by falling fee. Under "cancel", n more bits say
    which choices to honour. While a guest checks in, their product's bit says whether to.

    **Observation.** Floats in [0, 1]. "compact" has the share of time gone, the customer's type
    as one-hot, and each product's share on hand. "forecast" adds this customer's fees, tastes and
    durations, and the returns to expect. "history" adds to that the arrivals, sales and returns so
    far, against the forecast. "ledger" adds each open rental's start and type, and is
    the whole Markov state.

    **Reward.** The fee for this type and product, when the unit is handed over. The aim is the
    expected total, undiscounted.

    **Start and end.** All units start on hand. The episode terminates after period T - 1.

    **Info.** The `choice`, or -1, and counts of products that were `unavailable` or `infeasible`
    and of sales that were `lost`. With `with_offer`, also the `offer` that the customer saw.

    With `forecast_error`, the instance is only the seller's forecast, and each episode runs on a
    hidden truth around it. With advance booking, a customer asks for a later period, and the unit
    and the fee change hands then if a unit is free. With a calendar, a customer books dated nights
    and pays at once. Each day then ends with its cancellations and check-ins, whose refunds and
    costs are negative rewards. docs/reference/dynamics.md has the rules in full.

    Args:
        render_mode: "ansi", "rgb_array" or "human".
        with_offer: Add `offer` to the info: a flag for each product that the customer was shown,
            after any were dropped. All are False if nobody came.
        **options: `instance`, or else `scenario` and its options; and `observation`,
            `substitution`, `check_in` and `skip_idle`. The `instance` is anything that
            `load_instance` takes, a list of those from which each episode draws one, or a function
            of `instance_seed`. With `skip_idle=True`, a step also plays the periods up to the next
            customer, and its reward includes theirs.

    Raises:
        TypeError: An option is unknown.
        ValueError: An option or the instance is not valid.
    """

    _with_offer = False  # in one that an earlier release pickled
    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self, *, render_mode: str | None = None, with_offer: bool = False, **options: Any
    ) -> None:
        self.render_mode = check_render_mode(render_mode, self.metadata["render_modes"])
        self._simulator = make_simulator(1, **options)
        self._shape = self._simulator.action_shape[1:]
        self._keys = self._simulator.info_keys
        self.action_space = gym.spaces.MultiBinary(self._shape[0])
        self.observation_space = self._space()
        self._recorder = Recorder(1) if render_mode else None
        self._with_offer = with_offer
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start the episode of `seed`, or else the next, and return its observation and info."""
        seed = None if seed is None else check_seed(seed)
        self._simulator.reset(self._filled([seed]))
        super().reset(seed=seed)
        self._running = self._started = self._seeded = True
        if self._recorder:
            self._recorder.start(self._simulator, [0])
            self._show()
        info = dict(zip(self._keys, blank_info(self._keys, 1).ravel().tolist(), strict=True))
        if self._with_offer:
            info["offer"] = np.zeros_like(self._simulator.shown[0])
        return pick(self._simulator.observe(), 0), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Make one offer, and return the observation, reward, termination, False and info.

        Raises:
            ValueError: The action is not 0s and 1s of the right shape. Nothing has changed.
            ResetNeeded: No episode is running.
        """
        if not self._running:
            raise ResetNeeded("call reset() before the first step, and after an episode ends")
        asks = self._with_offer and self._simulator.askers()[0] >= 0
        rewards, _, counts, ended = self._simulator.step(action, self._shape)
        self._running = not ended
        if self._recorder:
            self._recorder.record(self._simulator, rewards, counts)
            self._show()
        info = dict(zip(self._keys, counts.ravel().tolist()))  # noqa: B905
        if self._with_offer:
            info["offer"] = self._simulator.shown[0] & asks
        return pick(self._simulator.observe(), 0), rewards.item(), ended > 0, False, info

    def action_masks(self) -> Bools:
        """Two flags for each bit of the action: may it be off, and may it be on."""
        return self._simulator.action_masks()[0]

    def render(self) -> Any:
        """The episode so far as text or an image, or None once it is drawn in a window."""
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
