"""Other ways to name an offer: by a choice for each bit, by its number, or by opportunity costs."""

from typing import Any

import numpy as np
from gymnasium import spaces

from rental_env.engine.actions import action_width
from rental_env.engine.availability import available
from rental_env.engine.observing import View
from rental_env.problem import Instance, list_offers
from rental_env.support import Bools, Floats

MOST_DISCRETE_OFFERS = 4096
_MARK = "rental_env_actions"


def plain_action(instance: Instance, offers: Bools) -> Bools:
    """The action that shows these offers and, under cancellation, honours them all."""
    return np.hstack([offers, offers]) if instance.substitution == "cancel" else offers


def fees_for(instance: Instance, view: View) -> Floats:
    """(batch, products): what each row's customer would pay, for the whole of any stay."""
    return _for_the_stay(instance, view, _own_fees(instance, view))


def _own_fees(instance: Instance, view: View) -> Floats:
    fees = instance.fees.take(view.customer, axis=0)
    return fees if view.fee_level is None else fees * view.fee_level[:, None]


def _for_the_stay(instance: Instance, view: View, amounts: Floats) -> Floats:
    if not instance.stays:
        return amounts
    return amounts * instance.stays.fee_factor[view.check_in, view.nights][:, None]


def can_sell(instance: Instance, view: View) -> Bools:
    """What is worth showing: products on hand, and with advance booking any that may be by then."""
    on_hand = available(instance, view.stock)
    if view.lead is None:
        return on_hand
    return np.where(view.lead[:, None] > 0, instance.most_out > 0, on_hand)


def best_offers(instance: Instance, view: View, net_fees: Any, tastes: Any = None) -> Bools:
    """The best offers at these net fees. A guest at the desk gets in if theirs is positive."""
    net_fees = np.where(can_sell(instance, view), net_fees, 0.0)
    offers = instance.demand.best_offers(view.customer, net_fees, tastes)[0]
    if view.desk is not None:
        offers = np.where(view.desk[:, None] >= 0, net_fees > 0, offers)
    return offers


def _marked(space: spaces.Space[Any], actions: str) -> spaces.Space[Any]:
    """A saved model keeps its action space, and so can show which of our wrappers it acted in."""
    setattr(space, _MARK, actions)
    return space


def made_for(space: spaces.Space[Any]) -> str | None:
    """The mark, "discrete" or "costs", on the space of one of our wrappers. Others have none."""
    return getattr(space, _MARK, None)


class FlaggedOffers:
    """`MultiDiscrete`, with a choice of two for each bit of the environment's own action."""

    def __init__(self, instance: Instance) -> None:
        self.space = spaces.MultiDiscrete([2] * action_width(instance))

    def decode(self, instance: Instance, view: View, actions: Any) -> Any:
        return actions  # the environment checks them


class NumberedOffers:
    """`Discrete` over the feasible offers, by rising size. 0 is the empty offer."""

    def __init__(self, instance: Instance) -> None:
        listing = list_offers(instance.offer_rules, "a Discrete action", MOST_DISCRETE_OFFERS)
        self.offers = listing.offers
        self.space = _marked(spaces.Discrete(len(self.offers)), "discrete")

    def decode(self, instance: Instance, view: View, actions: Any) -> Bools:
        numbers = np.asarray(actions)
        valid = numbers.shape == view.period.shape and numbers.dtype.kind in "iuf"
        if not valid or not np.isin(numbers, np.arange(len(self.offers))).all():
            raise ValueError(
                f"an action is one whole number from 0 to {len(self.offers) - 1} (got {actions!r})"
            )
        return plain_action(instance, self.offers[numbers.astype(np.int64)])

    def masks(self, bit_masks: Bools) -> Bools:
        """Allow the offers whose products may all be on."""
        barred = ~bit_masks[:, 1::2][:, : self.offers.shape[1]]
        return ~(barred @ self.offers.T)


class CostOffers:
    """A `Box` of opportunity costs: -1 is no cost, and 1 is the product's highest fee.

    A one-way trip may be worth more than nothing. There, 0 is no cost, and 1 is twice the largest
    fee or cost of a move.
    """

    def __init__(self, instance: Instance) -> None:
        instance.demand.require_weak_substitution()
        self.space = _marked(spaces.Box(-1, 1, (len(instance.products),), np.float32), "costs")

    def decode(self, instance: Instance, view: View, actions: Any) -> Bools:
        levels = np.asarray(actions)
        valid = (
            levels.shape == (len(view.period), len(instance.products))
            and levels.dtype.kind in "iuf"
        )
        if not valid or not (np.abs(levels) <= 1 + 1e-6).all():
            raise ValueError(
                f"an action is {len(instance.products)} numbers from -1 to 1 (got {actions!r})"
            )
        if instance.routes:
            costs = levels.astype(float) * np.abs(instance.fees).max() * 2
        else:
            costs = (levels.astype(float) + 1) / 2 * instance.fees.max(axis=0)
        net_fees = _for_the_stay(instance, view, _own_fees(instance, view) - costs)
        return plain_action(instance, best_offers(instance, view, net_fees))
