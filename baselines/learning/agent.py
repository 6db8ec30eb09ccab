"""A Stable-Baselines3 model as a policy for the plain environment."""

from typing import Any

import numpy as np
import torch

from baselines.common import NotApplicable, one_thread
from baselines.learning.actions import Actions, decoder
from baselines.learning.vec_env import centre
from baselines.policies import Coins
from rental_env.engine import (
    NumberedOffers,
    ObservationKind,
    Reader,
    action_masks,
    flat_part,
    pick,
    widths,
)
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import Array, Many, Record


class Card(Record):
    """What it takes, besides the weights, to act as a model did in training."""

    format: int = 1
    algorithm: str
    observation: ObservationKind
    actions: str
    centred: bool
    deterministic: bool = True
    reward_scale: float = 1.0
    shape: dict[str, Any] = {}  # noqa: RUF012  # what an instance must share with that of training
    training: dict[str, Any] = {}  # noqa: RUF012
    curve: Many[tuple[int, float, float]] = ()  # steps, and revenue if likeliest or sampled

    @property
    def peak(self) -> tuple[int, float, float]:
        """The point of the curve that earned most, and the latest of equals."""
        return max(reversed(self.curve), key=lambda point: max(point[1:]))

    def acting_as_at(self, point: tuple[int, float, float]) -> "Card":
        """With the way of acting that did better at this point of the curve."""
        return self.model_copy(update={"deterministic": point[1] >= point[2]})


# As the cards of saved models have them.
_MARKS_OF_KINDS: ByKind[dict[str, bool]] = ByKind(
    "a model's card",
    {WALK_IN: {}, BOOKING: {}, DATED: {"calendar": True}, ONE_WAY: {"one-way trips": True}},
)


def shape_of(instance: Instance, observation: str, actions: str) -> dict[str, Any]:
    shape: dict[str, Any] = {
        "number of products": len(instance.products),
        "number of types": len(instance.types),
        "advance booking": instance.has_lead,
        "check_in": instance.check_in,
        "cancellation": instance.substitution == "cancel",
        "observation size": sum(widths(instance, observation).values()),
    }
    if not instance.usage.one_to_one:
        shape["number of resources"] = len(instance.capacity)
    if instance.own_fees:
        shape["own fees, as in a replay"] = True
    shape |= _MARKS_OF_KINDS.of(instance)
    if actions == "discrete":
        shape["number of feasible offers"] = len(NumberedOffers(instance).offers)
    return shape


def check_fit(name: str, trained: dict[str, Any], given: dict[str, Any], on: Instance) -> None:
    """Refuse an instance whose shape is not the one that the model was trained on."""
    for what in given | trained:
        if trained.get(what) != given.get(what):
            raise NotApplicable(
                f"{name} does not fit {on.name!r}: {what} is {trained.get(what)} for the model and"
                f" {given.get(what)} for the instance"
            )


class Agent(Coins):
    """Takes the environment's own observations and returns its own actions.

    Attributes:
        model: The Stable-Baselines3 model.
        card: How it observes and acts, and for a model from `train`, its learning curve.
        details: The same in brief, with what was only `assumed`. `compare` prints them.
    """

    def __init__(
        self,
        model: Any,
        card: Card,
        instance: Instance,
        seed: int = 0,
        *,
        actions: Actions | None = None,
        normaliser: Any = None,
    ) -> None:
        self.model = model
        self.card = card
        self.instance = instance.without_rows
        self.name = card.algorithm
        self.observation = card.observation
        self.memoryless = not hasattr(getattr(model, "policy", model), "lstm_actor")
        self.randomises = True  # an evaluation may ask it to sample
        self._normaliser = normaliser if normaliser is not None and normaliser.norm_obs else None
        scalings = ["centred"] if card.centred else []
        if self._normaliser is not None:
            scalings.append("VecNormalize")
        self.details: dict[str, Any] = {
            "algorithm": card.algorithm,
            "observation": card.observation,
            "scaling": " then ".join(scalings) or "none",
            "actions": card.actions,
            "deterministic": card.deterministic,
        }
        if "instance" in card.training:
            self.details["trained on"] = card.training["instance"]
        self._decoder = decoder(actions or card.actions, model.action_space, instance)
        self._read = Reader(instance, "ledger" if card.observation == "ledger" else "compact")
        self.set_random_seed(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool | None = None,
    ) -> tuple[Array, Any]:
        """As `Policy.predict`, except that `deterministic` counts. None leaves it to the card."""
        view = self._read(observation)
        single = np.ndim(flat_part(observation)) == 1
        batch = pick(observation, None) if single else observation
        batch = centre(batch) if self.card.centred else batch
        if self._normaliser is not None:
            batch = self._normaliser.normalize_obs(batch)
        keywords: dict[str, Any] = {"state": state, "episode_start": episode_start}
        if self.card.algorithm == "maskable-ppo":
            masks = action_masks(self.instance, view.stock, view.desk)
            keywords["action_masks"] = self._decoder.masks(masks)
        if self.card.deterministic if deterministic is None else deterministic:
            actions, state = self._predict(batch, deterministic=True, **keywords)
        else:
            actions, state = self._sample(batch, len(view.period), keywords)
        actions = self._decoder.decode(self.instance, view, actions).astype(np.int8)
        return (actions[0] if single else actions), state

    def _predict(self, batch: Any, **keywords: Any) -> tuple[Array, Any]:
        with one_thread():
            return self.model.predict(batch, **keywords)

    def _sample(self, batch: Any, size: int, keywords: dict[str, Any]) -> tuple[Array, Any]:
        """Draw actions as the model would, but from this agent's own coins."""
        if hasattr(self.model, "exploration_rate"):
            # Q-learners would toss one global coin for the whole batch.
            actions, state = self._predict(batch, deterministic=True, **keywords)
            explores = self.rng.random(size) < self.model.exploration_rate
            others = self.rng.integers(self.model.action_space.n, size=size)
            return np.where(explores, others, actions), state
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(self.rng.integers(2**62)))
            if getattr(self.model, "use_sde", False):
                getattr(self.model, "policy", self.model).reset_noise(size)
            return self._predict(batch, deterministic=False, **keywords)
