"""`decomposition`, told each episode's truth."""

from collections.abc import Sequence

import numpy as np

from baselines.bounds import true_outline
from baselines.common import NotApplicable, part
from baselines.policies.cited import Decomposition, decomposed_by_night, values_for
from baselines.policies.core import Policy, Yardstick
from baselines.policies.ours.uncertain.by_demand import on_the_clock_of
from baselines.policies.ours.uncertain.episode_costs import EpisodeCosts
from rental_env.engine import View, best_offers, episode_factors, true_instance
from rental_env.problem import DATED, WALK_IN, ByKind, Instance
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
            self.plays = _TOLD.kinds
            self._require_kind(instance)
            self.bytes_an_episode = _TOLD.of(instance).bytes_for(instance)

    @staticmethod
    def adds_to_a_table(instance: Instance, forecast: Instance | None) -> bool:
        has_other_truth = bool(forecast or instance.forecast_error) and not instance.replay
        is_paced = instance.calendar is not None and instance.forecast_error is not None
        return has_other_truth and (instance.kind == WALK_IN or is_paced)

    def told(self, truth: Instance, seeds: Sequence[int]) -> Policy:
        if truth.forecast_error:
            return _TOLD.of(truth)(truth, seeds)
        return Decomposition(truth.without_rows)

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

    @staticmethod
    def bytes_for(instance: Instance) -> int:
        """In each episode."""
        return EpisodeCosts(instance).bytes_an_episode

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


class _ToldOfACalendar(Policy):
    memoryless = True
    observation = "forecast"

    @staticmethod
    def bytes_for(instance: Instance) -> int:
        return 2 * decomposed_by_night(instance).table.costs.nbytes

    def __init__(self, instance: Instance, seeds: Sequence[int]) -> None:
        super().__init__(instance)
        self._tastes = episode_factors(instance, seeds).taste
        self._plans = []
        for seed in seeds:
            with part(1 / len(seeds)), part(0):
                self._plans.append(Decomposition(true_instance(instance, seed)))

    def act(self, view: View) -> Bools:
        net_fees = np.zeros((len(self._plans), len(self.instance.products)))
        for b in np.flatnonzero(view.customer >= 0).tolist():
            own = on_the_clock_of(self._plans[b], view.take(slice(b, b + 1)), self.instance.horizon)
            net_fees[b] = self._plans[b].net_fees(own)
        tastes = self._tastes[np.arange(len(view.period)), view.customer]
        return best_offers(self.instance, view, net_fees, tastes)


_TOLD: ByKind[type[_Told | _ToldOfACalendar]] = ByKind(
    "informed", {WALK_IN: _Told, DATED: _ToldOfACalendar}
)
