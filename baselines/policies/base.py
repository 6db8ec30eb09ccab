"""What all baseline policies share: Stable-Baselines3's `predict`, on top of whole numbers."""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from baselines.errors import NotApplicable
from rental_env.arrays import Array, Bools, Floats
from rental_env.instance import Instance
from rental_env.observations import Reader, View, flat_part
from rental_env.offers import best_offers, plain_action
from rental_env.streams import derive_seed


class Coins:
    """A policy's own randomness."""

    def set_random_seed(self, seed: int) -> None:
        """Restart the policy's own coins, which are unrelated to an environment's of that seed."""
        self._seed = seed
        self._rng = np.random.default_rng(derive_seed("policy", seed))

    def fork(self, *stream: object) -> Self:
        """A copy whose coins depend on this policy's seed and `stream` alone."""
        twin = copy.copy(self)
        twin.set_random_seed(derive_seed(self._seed, *stream))
        return twin


class Policy(Coins, ABC):
    """A rule that sees the instance and observations, and nothing else."""

    observation = "compact"
    handles_booking = False

    def __init__(self, instance: Instance) -> None:
        if instance.has_lead and not self.handles_booking:
            raise NotApplicable(
                "it takes each rental to start at once, and this instance has advance booking"
            )
        self.instance = instance
        self.details: dict[str, Any] = {}  # settings that belong next to a published result
        self.set_random_seed(0)

    def predict(
        self,
        observation: Any,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, tuple[Array, ...] | None]:
        """The action for one observation or a batch, and the state to pass in next time.

        A policy that randomises by definition does so whatever `deterministic` says.
        """
        actions, state = self._decide(self._read(observation), state, episode_start)
        actions = actions.view(np.int8)
        return (actions[0] if np.ndim(flat_part(observation)) == 1 else actions), state

    @cached_property
    def _read(self) -> Reader:
        return Reader(self.instance, ledger=self.observation == "ledger")

    def _decide(
        self, view: View, state: tuple[Array, ...] | None, episode_start: Array | None
    ) -> tuple[Bools, tuple[Array, ...] | None]:
        return self.act(view), None

    @abstractmethod
    def act(self, view: View) -> Bools:
        """One action a row. It trusts `view` to come from a `Reader`, so users call `predict`."""


class PricedPolicy(Policy):
    """Offers the best available assortment at fees less some cost."""

    def act(self, view: View) -> Bools:
        return plain_action(self.instance, best_offers(self.instance, view, self.net_fees(view)))

    @abstractmethod
    def net_fees(self, view: View) -> Floats:
        """(batch, products)"""

    def fees(self, view: View) -> Floats:
        return self.instance.fees.take(view.customer, axis=0)


def start_period(view: View) -> Array:
    """When the rental on offer would begin."""
    return view.period if view.lead is None else view.period + view.lead


def for_customer(table: Array, view: View) -> Array:
    """Each customer's row of a (types, horizon, products) table. Rows for nobody mean nothing."""
    rows = view.customer * table.shape[1] + start_period(view)
    return table.reshape(-1, table.shape[2]).take(rows, axis=0, mode="clip")
