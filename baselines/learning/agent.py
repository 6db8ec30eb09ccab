"""A Stable-Baselines3 model as a policy for the plain environment."""

from typing import Any, Literal

import numpy as np
import torch

from baselines.learning.vec_env import centre
from baselines.policies.base import Coins
from rental_env.actions import action_masks
from rental_env.arrays import Array
from rental_env.instance import Instance
from rental_env.observations import Reader, flat_part, pick, widths
from rental_env.offers import CostOffers, NumberedOffers
from rental_env.schema import Record


class Card(Record):
    """What it takes, besides the weights, to act as a model did in training."""

    format: int = 1
    algorithm: str
    observation: Literal["compact", "forecast", "ledger"]
    actions: Literal["bits", "discrete", "costs"]
    centred: bool
    deterministic: bool = True
    reward_scale: float = 1.0
    shape: dict[str, Any] = {}  # noqa: RUF012  # what an instance must share with that of training
    training: dict[str, Any] = {}  # noqa: RUF012
    curve: tuple[tuple[int, float, float], ...] = ()  # steps, and revenue if likeliest or sampled

    @property
    def peak(self) -> tuple[int, float, float]:
        """The point of the curve that earned most, and the latest of equals."""
        return max(reversed(self.curve), key=lambda point: max(point[1:]))

    def acting_as_at(self, point: tuple[int, float, float]) -> "Card":
        """With the way of acting that did better at this point of the curve."""
        return self.model_copy(update={"deterministic": point[1] >= point[2]})


def shape_of(instance: Instance, observation: str, actions: str) -> dict[str, Any]:
    shape: dict[str, Any] = {
        "number of products": len(instance.products),
        "number of types": len(instance.types),
        "advance booking": instance.has_lead,
        "check_in": instance.check_in,
        "cancellation": instance.substitution == "cancel",
        "observation size": sum(widths(instance, observation).values()),
    }
    if actions == "discrete":
        shape["number of feasible offers"] = len(NumberedOffers(instance).offers)
    return shape


class Agent(Coins):
    """Takes the environment's own observations and returns its own actions.

    The card, not the `deterministic` argument, says whether it samples.
    """

    def __init__(self, model: Any, card: Card, instance: Instance, seed: int = 0) -> None:
        self.model, self.card, self.instance = model, card, instance
        self.observation = card.observation
        self.details = {"algorithm": card.algorithm, "deterministic": card.deterministic}
        if "instance" in card.training:
            self.details["trained on"] = card.training["instance"]
        codecs: dict[str, Any] = {"discrete": NumberedOffers, "costs": CostOffers}
        self._codec = codecs[card.actions](instance) if card.actions in codecs else None
        self._read = Reader(instance, ledger=card.observation == "ledger")
        self.set_random_seed(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, None]:
        view, single = self._read(observation), np.ndim(flat_part(observation)) == 1
        batch = pick(observation, None) if single else observation
        extra = {}
        if self.card.algorithm == "maskable-ppo":
            masks = action_masks(self.instance, view.stock, view.desk)
            extra["action_masks"] = self._codec.masks(masks) if self._codec else masks
        # DQN's own sampling is exploration, drawn from NumPy's global generator.
        likeliest = self.card.deterministic or self.card.algorithm == "dqn"
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(self._rng.integers(2**62)))
            actions, _ = self.model.predict(
                centre(batch) if self.card.centred else batch, deterministic=likeliest, **extra
            )
        if self._codec:
            actions = self._codec.decode(self.instance, view, actions)
        actions = actions.astype(np.int8)
        return (actions[0] if single else actions), None
