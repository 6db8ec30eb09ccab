"""What all policies share: Stable-Baselines3's `predict`, on top of whole numbers."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from baselines.bounds import FluidModel, stay_type
from baselines.common import NotApplicable, defined_at, planner_uses
from rental_env.engine import (
    Reader,
    View,
    action_width,
    best_offers,
    can_sell,
    fees_for,
    flat_part,
    plain_action,
)
from rental_env.instances import load_instance
from rental_env.problem import (
    BOOKING,
    DATED,
    ONE_WAY,
    WALK_IN,
    Instance,
    InstanceLike,
    overbooked,
)
from rental_env.support import Array, Bools, Floats, derive_seed, read_only

# Where a baseline appears unasked: `compare`'s table, the suite's table and its profile, and a
# learning curve.
Place = Literal["compare", "suite", "profile", "curve"]

# Of a policy that does not play a kind of instance.
_ASSUMPTIONS = {
    BOOKING: "it takes each rental to start at once",
    DATED: "it takes each rental to start at once",
    ONE_WAY: "it takes each unit to come back to where it left",
}


class Coins:
    """A policy's own randomness."""

    _seed = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        """The generator to draw from. `evaluate` restarts it, so that a result repeats."""
        return np.random.default_rng(derive_seed("policy", self._seed))

    def set_random_seed(self, seed: int) -> None:
        """Restart the policy's own coins, which are unrelated to an environment's of that seed."""
        self._seed = seed
        vars(self).pop("rng", None)

    def fork(self, *stream: object) -> Self:
        """A copy whose coins depend on this policy's seed and `stream` alone."""
        twin = copy.copy(self)
        twin.set_random_seed(derive_seed(self._seed, *stream))
        return twin


class Policy(Coins, ABC):
    """A rule that sees the instance and observations, and nothing else. Subclass it with `act`.

    Args:
        instance: The problem to plan for, as anything that `load_instance` takes.

    Attributes:
        instance: That problem, as an `Instance`. Of a replay it is the model alone.
        rng: A seeded generator, for a policy that randomises.
        observation: Set it to "ledger" to have the open rentals and bookings, and any calendar, in
            the view. Set it to "history" for the counts so far.
        plays: The kinds of instance that it plays, by default these four: "walk-in customers",
            "advance booking", "dated reservations" and "one-way trips". `handles_booking = False`
            also refuses the middle two.
        memoryless: Set it to True if each row of `act` depends only on that row of the view and on
            `rng`. Evaluation then skips periods with nobody to serve. It tries the claim first,
            and ignores a false one with a warning.
        details: Settings that belong next to a published result. `compare` prints them.

    Raises:
        NotApplicable: A subclass raises it to refuse an instance.
    """

    observation = "compact"
    plays: tuple[str, ...] = WALK_IN, BOOKING, DATED, ONE_WAY
    refusal = "{assumption}, and this instance has {kind}"  # of the others
    handles_booking = True
    memoryless = False
    randomises = False
    bytes_an_episode = 0
    needs_lp = True  # if not, it can be played while the LP is being solved
    shown_in: tuple[Place, ...] = ("compare", "suite")  # if it is a baseline

    def __init__(self, instance: InstanceLike) -> None:
        if not isinstance(instance, Instance | Mapping | str | os.PathLike):
            raise TypeError(
                f"a policy takes an Instance, as load_instance gives (got {instance!r:.80})"
            )
        self.instance = load_instance(instance).without_rows
        self._require_kind(self.instance)
        self.details: dict[str, Any] = {}
        self._note_use()

    def _note_use(self) -> None:
        """A user's own rule is no planner of ours, unless it is derived from one."""
        if any(_is_a_planner_of_ours(kind) for kind in type(self).__mro__):
            planner_uses.note()

    def _require_kind(self, instance: Instance) -> None:
        """Raise `NotApplicable` unless it plays this kind of instance."""
        books_ahead = instance.kind in (BOOKING, DATED)
        if instance.kind not in self.plays or (books_ahead and not self.handles_booking):
            assumption = _ASSUMPTIONS.get(instance.kind, "its `plays` lists other kinds")
            raise NotApplicable(self.refusal.format(assumption=assumption, kind=instance.kind))
        if self.observation == "ledger" and instance.start is not None:
            raise NotApplicable("it reads a ledger, which cannot show this instance's `start`")

    @staticmethod
    def adds_to_a_table(instance: Instance, forecast: Instance | None) -> bool:
        """Whether its row would add to a table, where it plans on `forecast` if there is one."""
        return True

    @abstractmethod
    def act(self, view: View) -> Bools:
        """Decide for a batch of episodes at once. Callers use `predict`, which checks its input.

        Args:
            view: Each episode's period, customer and stock, one a row. With a calendar, also the
                `day`, and the `check_in` and `nights` that the customer asks for.

        Returns:
            Flags of shape (batch, products), for the products to offer. Under cancellation all
            are then honoured, unless a row has the environment's second half too.
        """

    def best_offers(self, view: View, net_fees: ArrayLike) -> Bools:
        """For each row, the available offer with the highest expected net fee.

        Args:
            view: What `act` was given.
            net_fees: (batch, products), such as `self.fees(view)` less a cost for each unit.
        """
        return best_offers(self.instance, view, if_it_fits(self.instance, net_fees))

    def available(self, view: View) -> Bools:
        """(batch, products): those that have all that they use on hand, or may by check-in.

        With a calendar, those that can be booked for every night of the stay.
        """
        return can_sell(self.instance, view)

    def fees(self, view: View) -> Floats:
        """(batch, products): what each row's customer would pay, for the whole of any stay.

        Rows for nobody mean nothing.
        """
        return fees_for(self.instance, view)

    def predict(
        self,
        observation: Any,
        state: tuple[Array, ...] | None = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, tuple[Array, ...] | None]:
        """Act on the environment's observations, with Stable-Baselines3's signature.

        Args:
            observation: One observation or a batch, of the kind that `self.observation` names.
            state: What the last call returned.
            episode_start: Which rows begin an episode.
            deterministic: Has no effect. A policy that randomises by definition always does.

        Returns:
            The action or actions, and the state to pass in next time.

        Raises:
            ValueError: The observation is not one of this instance, or `act` gave no offers.
        """
        self._note_use()
        if stand_in := self._stand_in_for(observation):
            return stand_in.predict(observation, state, episode_start)
        actions, state = self._decide(self._read(observation), state, episode_start)
        actions = actions.view(np.int8)
        return (actions[0] if np.ndim(flat_part(observation)) == 1 else actions), state

    def _stand_in_for(self, observation: Any) -> "Policy | None":
        """A simpler policy, if this observation shows too little and that is no error."""
        return None

    def action(self, view: View) -> Bools:
        """What `act` decides, checked and in the environment's form."""
        offers = np.asarray(self.act(view))
        batch = len(view.period)
        n = len(self.instance.products)
        if offers.dtype != bool and offers.dtype.kind in "iuf" and np.isin(offers, (0, 1)).all():
            offers = offers.astype(bool)
        shapes = (batch, n), (batch, action_width(self.instance))
        if offers.dtype != bool or offers.shape not in shapes:
            raise ValueError(
                f"{defined_at(self.act)} must return 0s and 1s of shape {shapes[0]}, a row for"
                f" each episode (got {offers.dtype} of shape {offers.shape})"
            )
        return offers if offers.shape == shapes[1] else plain_action(self.instance, offers)

    @cached_property
    def _read(self) -> Reader:
        if not hasattr(self, "instance"):
            raise ValueError(
                f"{defined_at(type(self).__init__)} must call super().__init__(instance)"
            )
        return Reader(self.instance, self.observation)

    def _decide(
        self, view: View, state: tuple[Array, ...] | None, episode_start: Array | None
    ) -> tuple[Bools, tuple[Array, ...] | None]:
        return self.action(view), None


class PricedPolicy(Policy):
    """Offers the best available assortment at fees less some cost."""

    plays: tuple[str, ...] = (WALK_IN,)
    memoryless = True

    def act(self, view: View) -> Bools:
        return self.best_offers(view, self.net_fees(view))

    @abstractmethod
    def net_fees(self, view: View) -> Floats:
        """(batch, products)"""


class Yardstick(Policy):
    """Sees what no seller can, so every table marks it."""

    sees = "it is told hidden state"  # for its details

    @abstractmethod
    def told(self, truth: Instance, seeds: Sequence[int]) -> Policy:
        """The policy for one batch: the episodes of these seeds on this instance."""


def _is_a_planner_of_ours(kind: type) -> bool:
    return kind.__module__.startswith("baselines.policies.") and kind.__module__ != __name__


def if_it_fits(instance: Instance, net_fees: Any) -> Any:
    """0 for a product that needs more units than there are. Overbooking would let it be sold."""
    return np.where(instance.most_out > 0, net_fees, 0.0) if instance.overbook else net_fees


def start_period(view: View) -> Array:
    """When the rental on offer would begin."""
    return view.period if view.lead is None else view.period + view.lead


def stay_of(view: View) -> tuple[Array, Array, Array, Array, Array]:
    """For a kernel: the period, check-in day, nights, calendar and expected units."""
    assert view.check_in is not None and view.nights is not None
    assert view.calendar is not None and view.expected is not None
    calendars = read_only(view.calendar), read_only(view.expected)
    return view.period, view.check_in, view.nights, *calendars


def standing(instance: Instance, view: View) -> Floats:
    """(batch, 1): the chance that a booking by each row's customer would not cancel."""
    assert instance.stays and view.check_in is not None and view.day is not None
    lead = (view.check_in - view.day).clip(0, instance.stays.longest_lead)
    return instance.stays.show[view.customer, lead, None]


def within_capacity(instance: Instance, view: View, overbook: Any = 0.0) -> Array:
    """(batch, resources): the stock, if a night may be overbooked by only this share."""
    if not instance.overbook:
        return view.stock
    withheld = instance.booking_limit - overbooked(instance.capacity, overbook)
    return np.maximum(view.stock - withheld, 0)


def for_customer(table: Array, view: View, fluid: FluidModel) -> Array:
    """Each customer's row of a table in the fluid's shape. Rows for nobody mean nothing."""
    if fluid.instance.calendar:
        z = stay_type(fluid.instance, view.customer, view.nights)
        start = view.check_in
    else:
        z = view.customer
        start = start_period(view) // fluid.stride
    rows = z * table.shape[1] + start
    return table.reshape(-1, table.shape[2]).take(rows, axis=0, mode="clip")
