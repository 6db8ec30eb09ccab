"""What a rule gains over today's way on one instance, as a share of today's revenue."""

from typing import Any

import numpy as np

from baselines.common import Estimate
from baselines.policies import Keep, episodes_within, play, revenues_of_rules, todays_rule
from rental_env.engine import View, can_sell
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, derive_seed

Rule = dict[str, Any]  # the `details` of `keep`

SEED = derive_seed("advice")
_FEWEST_EPISODES = 16
_MOST_EPISODES = 2000


def episodes_for(instance: Instance, steps: float) -> int:
    affordable = episodes_within(instance, steps, asks_oracle=False)
    return int(np.clip(affordable, _FEWEST_EPISODES, _MOST_EPISODES))


def gain_over(revenues: Floats, today: Floats) -> Estimate:
    """Both were played on the same episodes."""
    whole = today.mean()
    return Estimate.of((revenues - today) / whole if whole > 0 else 0 * today)


def gains_of(rules: list[Rule], instance: Instance, steps: float, *stream: object) -> Floats:
    """Each rule is played for about so many steps."""
    episodes = episodes_for(instance, steps)
    today, *others = revenues_of_rules(instance, [todays_rule(instance), *rules], episodes, *stream)
    return np.array([gain_over(revenues, today).mean for revenues in others])


def gain_without_switching(rule: Rule, instance: Instance, today: Floats) -> float:
    """`today` has the revenues of today's way, from `SEED`."""
    revenues = play(_NobodySwitches(instance, rule), instance, len(today), SEED).revenues
    return gain_over(revenues, today).mean


class _NobodySwitches(Keep):
    """A rule in a world where customers choose from today's offer A, and leave if it refuses that.

    Under a logit model, P(i | A) / P(i | S) is one number for every i in the rule's offer S. So it
    is enough to offer S with that chance, and otherwise nothing.
    """

    randomises = True

    def __init__(self, instance: Instance, rule: Rule) -> None:
        super().__init__(instance, **rule)
        self._today = Keep(instance, **todays_rule(instance))

    def act(self, view: View) -> Bools:
        own = super().act(view) & can_sell(self.instance, view)
        usual = own | (self._today.act(view) & can_sell(self.instance, view))
        demand = self.instance.demand
        customers = view.customer.clip(0)
        first_choice = (demand.probabilities(customers, usual) * own).sum(axis=1)
        any_choice = demand.probabilities(customers, own).sum(axis=1)
        stays = self.rng.random(len(own)) * any_choice <= first_choice
        return own & stays[:, None]
