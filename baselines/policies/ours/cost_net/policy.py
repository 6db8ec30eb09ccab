"""Offers the best assortment at fees less a network's costs."""

import copy
from pathlib import Path
from typing import Any, Self

import numpy as np

from baselines.common import ModelFile, NotApplicable, clear_best
from baselines.policies.core import Policy, PricedPolicy, episodes_within, if_it_fits, play_all
from baselines.policies.ours.cost_net.kinds import FEATURES_BY_KIND
from baselines.policies.ours.cost_net.model_file import NetCard
from baselines.policies.ours.cost_net.network import SHAPE, Slow
from rental_env.engine import View, best_offers
from rental_env.problem import Instance
from rental_env.support import Bools, Flag, Floats, checked, derive_seed

_SCALES = 1.0, 0.5, 0.0  # of the network's costs, which a trial plays
_TRIAL_STEPS = 100_000  # for each scale
_FEWEST_EPISODES = 64  # so that a long instance has no trial


class CostNet(Policy):
    """A small network, trained on generated instances, gives each resource's opportunity cost."""

    needs_lp = False
    shown_in = "compare", "suite", "profile"
    name = "cost-net"
    plays = FEATURES_BY_KIND.kinds
    memoryless = True
    _scale: float

    @checked
    def __init__(self, instance: Instance, trial: Flag = True) -> None:
        super().__init__(instance)
        self._unit = float(instance.fees[instance.active].max(initial=0)) or 1.0
        self.features = FEATURES_BY_KIND.of(instance)(instance, self._unit)
        self.observation = self.features.observation
        self._base: Any = None
        card = NetCard.read(ModelFile.read(Path(__file__).with_name(self.features.pretrained)))
        assert card is not None
        self._take(card)
        episodes = episodes_within(instance, _TRIAL_STEPS, asks_oracle=False)
        if trial and episodes >= _FEWEST_EPISODES:
            self._try_lower_costs(episodes)

    def _try_lower_costs(self, episodes: int) -> None:
        """Where little is scarce, the network may hold back what nobody else will want."""
        scaled = [copy.copy(self) for _ in _SCALES]
        for policy, scale in zip(scaled, _SCALES, strict=True):
            policy._scale = scale
        revenues = play_all(scaled, self.instance, episodes, derive_seed("scales"))
        if best := clear_best(revenues):
            self._scale = _SCALES[best]
            self.details["costs times"] = self._scale

    def holding(self, card: NetCard, base: Policy | None = None) -> Self:
        """A copy with other weights. `base` is the policy of the card's warm start."""
        if card.kind != self.instance.kind:
            raise NotApplicable(
                f"it was trained on {card.kind}, and this instance has {self.instance.kind}"
            )
        shown = self.features.base_observations
        if base is not None and not (isinstance(base, PricedPolicy) and base.observation in shown):
            raise NotApplicable(
                "cost-net corrects a policy's costs, so its warm start must be one that charges"
                f" them from the stock alone, such as decomposition, and not {card.warm_start}"
            )
        twin = copy.copy(self)
        twin._base = base
        twin._take(card)
        return twin

    def _take(self, card: NetCard) -> None:
        self.card = card
        self._weights = np.reshape(card.weights, (1, *SHAPE))
        self._scale = 1.0
        self.details = {"algorithm": "cost-net", "trained on": card.training.get("instance")}
        self.details |= {"warm start": card.warm_start} if card.warm_start else {}

    def act(self, view: View) -> Bools:
        slow, tastes = self.features.slow(view)
        return self.offers(view, self.net_fees(view, slow, self._weights), tastes)

    def net_fees(self, view: View, slow: Slow | None, weights: Floats) -> Floats:
        """`weights` has a network for each row, or one for all."""
        fees = self.fees(view)
        base = np.zeros(fees.shape)
        if self._base:
            base = (fees - self._base.net_fees(view)) / self._unit
        costs = self._scale * self._unit * self.features.costs(view, slow, weights, base)
        if not self._base:  # a warm start knows better
            costs = np.maximum(costs, self.features.least_costs(view))
        return (fees - costs) * self.features.chance_of_the_fee(view)

    def offers(self, view: View, net_fees: Floats, tastes: Floats | None) -> Bools:
        own = None if tastes is None else tastes[np.arange(len(tastes)), view.customer]
        return best_offers(self.instance, view, if_it_fits(self.instance, net_fees), own)
