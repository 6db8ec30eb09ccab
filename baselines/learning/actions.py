"""From a model's actions to the environment's: our wrappers' ways, and the usual hand-made ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from rental_env.engine import CostOffers, NumberedOffers, View, action_width, plain_action
from rental_env.problem import Instance
from rental_env.support import Bools

ACTIONS = ("bits", "discrete", "costs", "binary", "binary-msb", "threshold")

Actions = str | Callable[[Any], Any]  # one of `ACTIONS`, or a function from one action to its bits


class MappedActions:
    """Turns each action into bits by itself, as a user's `ActionWrapper` does."""

    def __init__(self, space: Any, bits_of: Callable[[Any], Any] | None) -> None:
        self.space = space
        self._bits_of = bits_of
        self._table: Bools | None = None

    def decode(self, instance: Instance, view: View, actions: Any) -> Bools:
        bits = np.asarray([self._bits_of(a) for a in actions] if self._bits_of else actions)
        n = len(instance.products)
        if (
            bits.shape[1:] not in ((n,), (action_width(instance),))
            or not np.isin(bits, (0, 1)).all()
        ):
            raise ValueError(
                f"`actions` must give a 0 or 1 for each of {n} products (got {bits[0]})"
            )
        return plain_action(instance, bits == 1) if bits.shape[1] == n else bits == 1

    def masks(self, bit_masks: Bools) -> Bools:
        """For MaskablePPO: a numbered action is allowed if all its bits may be on."""
        if not isinstance(self.space, spaces.Discrete):
            return bit_masks[:, : 2 * self.space.shape[0]]
        if self._table is None and self._bits_of:
            self._table = np.array([self._bits_of(k) for k in np.arange(self.space.n)]) == 1
        assert self._table is not None
        return ~(~bit_masks[:, 1::2][:, : self._table.shape[1]] @ self._table.T)


def decoder(actions: Actions, space: Any, instance: Instance) -> Any:
    """An object with `decode` and `masks`, or None if `space` cannot be read in this way."""
    if callable(actions):
        return MappedActions(space, actions)
    width = action_width(instance)
    if actions == "bits":
        fits = space in (spaces.MultiBinary(width), spaces.MultiDiscrete([2] * width))
        return MappedActions(space, None) if fits else None
    if actions in ("binary", "binary-msb"):
        places = np.arange(width)[:: 1 if actions == "binary" else -1]
        fits = isinstance(space, spaces.Discrete) and (space.start, int(space.n)) == (0, 2**width)
        return MappedActions(space, lambda k: (k >> places) & 1) if fits else None
    if actions == "threshold":
        if not (isinstance(space, spaces.Box) and space.shape == (width,) and space.is_bounded()):
            return None
        middle = (space.low + space.high) / 2
        return MappedActions(space, lambda levels: levels > middle)
    if not isinstance(space, spaces.Discrete if actions == "discrete" else spaces.Box):
        return None
    ours = NumberedOffers(instance) if actions == "discrete" else CostOffers(instance)
    return ours if ours.space == space else None
