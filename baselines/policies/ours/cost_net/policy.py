"""Offers the best assortment at fees less a network's costs."""

import copy
from pathlib import Path
from typing import Any, Self

import numpy as np

from baselines.common import ModelFile, NotApplicable, part
from baselines.policies.cited import Greedy
from baselines.policies.core import Policy, PricedPolicy, if_it_fits
from baselines.policies.ours.cost_net.kinds import FEATURES_BY_KIND
from baselines.policies.ours.cost_net.model_file import NetCard
from baselines.policies.ours.cost_net.network import SHAPE, Slow
from baselines.policies.ours.races import can_duel, duel, shortest_duel
from rental_env.engine import View, best_offers
from rental_env.problem import Instance
from rental_env.support import Bools, Flag, Floats, checked

_TRUSTS = 1, 0.5  # the shares of the network's costs that are tried, in turn
_TRIAL = 1e8  # the usual budget, in nanoseconds, roughly
_LONGEST_TRIAL = 2e10
_FOR_BELIEFS = 5  # times fewer episodes under forecast error, where each costs far more


class CostNet(Policy):
    """A small network, trained on generated instances, gives each resource's opportunity cost."""

    needs_lp = False
    shown_in = "compare", "suite", "profile"
    name = "cost-net"
    plays = FEATURES_BY_KIND.kinds
    memoryless = True
    _trust: float
    _instead: Policy | None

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
        if trial and can_duel(instance, _LONGEST_TRIAL):
            self._try_against_greedy()

    def _try_against_greedy(self) -> None:
        """The network was trained on scarce stock, and may hold back where there is plenty."""
        greedy = Greedy(self.instance)
        usual = _TRIAL / _FOR_BELIEFS if self.features.beliefs else _TRIAL
        for self._trust in _TRUSTS:
            with part(0):
                winner = duel({"net": self, "greedy": greedy}, shortest_duel(self.instance, usual))
            if winner == "net":
                self.details |= {"costs times": self._trust} if self._trust < 1 else {}
                return
        self._instead = greedy
        self.details |= {"plays as": "greedy"}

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
        self._trust, self._instead = 1, None
        self.details = {"algorithm": "cost-net", "trained on": card.training.get("instance")}
        self.details |= {"warm start": card.warm_start} if card.warm_start else {}

    def act(self, view: View) -> Bools:
        if self._instead:
            return self._instead.act(view)
        slow, tastes = self.features.slow(view)
        return self.offers(view, self.net_fees(view, slow, self._weights), tastes)

    def net_fees(self, view: View, slow: Slow | None, weights: Floats) -> Floats:
        """`weights` has a network for each row, or one for all."""
        fees = self.fees(view)
        base = np.zeros(fees.shape)
        if self._base:
            base = (fees - self._base.net_fees(view)) / self._unit
        costs = self._trust * self._unit * self.features.costs(view, slow, weights, base)
        return (fees - costs) * self.features.chance_of_the_fee(view)

    def offers(self, view: View, net_fees: Floats, tastes: Floats | None) -> Bools:
        own = None if tastes is None else tastes[np.arange(len(tastes)), view.customer]
        return best_offers(self.instance, view, if_it_fits(self.instance, net_fees), own)
