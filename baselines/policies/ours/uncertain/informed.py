"""`decomposition`, told each episode's truth."""

from collections.abc import Sequence

import numpy as np

from baselines.bounds import true_outline
from baselines.common import NotApplicable, part
from baselines.policies.cited import Decomposition, values_for
from baselines.policies.core import Policy, Yardstick
from baselines.policies.ours.uncertain.episode_costs import EpisodeCosts
from rental_env.engine import View, best_offers, episode_factors
from rental_env.problem import WALK_IN, Instance
from rental_env.support import Bools


class Informed(Yardstick):
    """A yardstick, not a policy: decomposition, told each episode's hidden truth."""

    plays = Decomposition.plays
    sees = "it is told each episode's hidden truth"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.details = {"yardstick": self.sees}
        self.observation = Decomposition.observation_for(instance)
        if instance.forecast_error:
            self.plays = (WALK_IN,)  # the only kind that it can plan for episode by episode
            self._require_kind(instance)
            self.bytes_an_episode = EpisodeCosts(instance).bytes_an_episode

    @staticmethod
    def adds_to_a_table(instance: Instance, forecast: Instance | None) -> bool:
        has_other_truth = bool(forecast or instance.forecast_error) and not instance.replay
        return has_other_truth and instance.kind == WALK_IN

    def told(self, truth: Instance, seeds: Sequence[int]) -> Policy:
        return _Told(truth, seeds) if truth.forecast_error else Decomposition(truth.without_rows)

    def act(self, view: View) -> Bools:
        if self.instance.forecast_error:
            raise NotApplicable(
                "no observation holds the truth that informed needs, so it plays only in evaluate,"
                " compare and sweeps"
            )
        if "_plain" not in vars(self):
            self._plain = Decomposition(self.instance)
        return self._plain.act(view)


class _Told(Policy):
    memoryless = True

    def __init__(self, instance: Instance, seeds: Sequence[int]) -> None:
        super().__init__(instance)
        self._costs = EpisodeCosts(instance)
        self._tastes = episode_factors(instance, seeds).taste
        self._costs.start(len(seeds))
        for k, seed in enumerate(seeds):
            with part(1 / len(seeds)), part(0):
                self._costs.keep(k, values_for(true_outline(instance, seed)))

    def act(self, view: View) -> Bools:
        tastes = self._tastes[np.arange(len(view.period)), view.customer]
        return best_offers(self.instance, view, self.fees(view) - self._costs.cost(view), tastes)
