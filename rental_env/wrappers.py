"""Action wrappers, so that algorithms for `MultiDiscrete`, `Discrete` and `Box` actions apply."""

from typing import Any, cast

import gymnasium as gym
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space

from rental_env.engine import CostOffers, FlaggedOffers, NumberedOffers
from rental_env.env import RentalEnv
from rental_env.problem import Instance
from rental_env.support import Bools
from rental_env.vector import RentalVectorEnv

__all__ = [
    "DiscreteOffers",
    "MultiDiscreteOffers",
    "OpportunityCosts",
    "VectorDiscreteOffers",
    "VectorMultiDiscreteOffers",
    "VectorOpportunityCosts",
]


def _example(env: RentalEnv | RentalVectorEnv) -> Instance:
    """A learner's environment has no public way to it."""
    return env._simulator.instances[0]


class _Single(gym.ActionWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    _codec_class: Any

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self._base = cast(RentalEnv, env.unwrapped)
        self._codec = self._codec_class(_example(self._base))
        self.action_space = self._codec.space

    def action(self, action: Any) -> Bools:
        return self._base._decoded(self._codec, [action])[0]


class _Vector(VectorActionWrapper):
    _codec_class: Any

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env.unwrapped, RentalVectorEnv):
            raise TypeError("this wrapper needs the native vector environment from gym.make_vec")
        super().__init__(env)
        self._base = env.unwrapped
        self._codec = self._codec_class(_example(self._base))
        self.single_action_space = self._codec.space
        self.action_space = batch_space(self._codec.space, env.num_envs)

    def actions(self, actions: Any) -> Bools:
        return self._base._decoded(self._codec, actions)


class MultiDiscreteOffers(_Single):
    """The environment's own action as `MultiDiscrete`, for libraries that refuse `MultiBinary`.

    Args:
        env: An environment of this package.
    """

    _codec_class = FlaggedOffers

    def action_masks(self) -> Bools:
        """Two flags for each entry of the action: may it be 0, and may it be 1."""
        return self._base.action_masks()


class VectorMultiDiscreteOffers(_Vector):
    """`MultiDiscreteOffers` for the native vector environment.

    Args:
        env: From `gym.make_vec`.

    Raises:
        TypeError: It is not the native one.
    """

    _codec_class = FlaggedOffers

    def action_masks(self) -> Bools:
        """One row of `MultiDiscreteOffers.action_masks` a copy."""
        return self._base.action_masks()


class DiscreteOffers(_Single):
    """The action is the number of a feasible offer, by rising size. 0 offers nothing.

    Args:
        env: An environment of this package.

    Raises:
        ValueError: There are more than 4,096 feasible offers.
    """

    _codec_class = NumberedOffers

    def action_masks(self) -> Bools:
        """For each numbered offer, whether all its products are on hand."""
        return self._codec.masks(self._base.action_masks()[None])[0]


class VectorDiscreteOffers(_Vector):
    """`DiscreteOffers` for the native vector environment.

    Args:
        env: From `gym.make_vec`.

    Raises:
        TypeError: It is not the native one.
        ValueError: As for `DiscreteOffers`.
    """

    _codec_class = NumberedOffers

    def action_masks(self) -> Bools:
        """One row of `DiscreteOffers.action_masks` a copy."""
        return self._codec.masks(self._base.action_masks())


class OpportunityCosts(_Single):
    """The action is a cost for each product, and the offer is the best at fees less costs.

    -1 stands for no cost, and 1 for the product's highest fee. With one-way trips a cost may be
    negative, so 0 stands for none, and 1 for twice the largest fee or cost of a move.

    Args:
        env: An environment of this package.

    Raises:
        ValueError: A choice model is not weakly substitutable, so the best offer is unknown.
    """

    _codec_class = CostOffers


class VectorOpportunityCosts(_Vector):
    """`OpportunityCosts` for the native vector environment.

    Args:
        env: From `gym.make_vec`.

    Raises:
        TypeError: It is not the native one.
        ValueError: As for `OpportunityCosts`.
    """

    _codec_class = CostOffers
