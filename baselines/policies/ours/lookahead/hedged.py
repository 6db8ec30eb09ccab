"""The rule of `lookahead` for a replay of a calendar, whose demand is far less sure than its model.

A model's requests come one by one, so over a month they hardly vary. Real ones come in groups, and
one year is not the last. A plan that is sure of its demand holds out for guests who never come, or
sells to the first. So with a log-normal factor f on all the demand,

    net fee = the mean over f of the net fee of `NightRule` on that demand.

The knobs are not tuned on the model, whose episodes would teach it to be sure again.
"""

import numpy as np

from baselines.policies.core import PricedPolicy
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.uncertain import PlansByDemand
from rental_env.engine import View
from rental_env.problem import DATED, Instance
from rental_env.support import Floats

_FACTORS = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
# These two were chosen on the past windows of the suite `real`.
_SPREAD = 0.7  # of the factor's logarithm
_FIRMNESS = 0.1  # how far it trusts the model on which bookings will cancel


class HedgedRule(PricedPolicy):
    plays = (DATED,)
    observation = NightRule.observation

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        weights = np.exp(-0.5 * (np.log(_FACTORS) / _SPREAD) ** 2)
        self._weights = weights / weights.sum()
        self._by_demand = PlansByDemand(instance, _FACTORS, _doubting_cancellations)

    def net_fees(self, view: View) -> Floats:
        return self._by_demand.net_fees(view, self._weights)


def _doubting_cancellations(instance: Instance) -> NightRule:
    rule = NightRule(instance)
    rule.knobs["firmness"] = _FIRMNESS
    return rule
