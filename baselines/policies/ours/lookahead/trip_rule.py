"""The rule of `lookahead` on one-way trips.

It reads the stations' tables at the stock plus shares of the surprise, which is how many more units
than usual are on their way:

    a unit that leaves:   stock + soon * the middle window's surprise + later * the last one's
    a unit that arrives:  stock + arriving * the last window's surprise
    net = fee - scale * cost - rent * the trip's length - move * the cost of a move

`rent` is in usual fees for a usual trip. It stands for what the tables miss of a unit's time.
"""

from typing import Self

import numpy as np

from baselines.bounds import shared_lp, trip_lengths
from baselines.policies.cited import Samples, StationValues, decomposed_by_station
from baselines.policies.ours.lookahead.rules import Knob, Rule
from rental_env.engine import View, plain_action
from rental_env.problem import Instance
from rental_env.support import Bools, Floats

_SAMPLES = 24  # of the fleet, in each block
_MOST_SAMPLED_EPISODES = 128


class TripRule(Rule):
    observation = "forecast"
    ROUNDS = 2
    KNOBS = {  # noqa: RUF012
        "scale": Knob(1.0, 0.12),
        "rent": Knob(0.0, 0.06),
        "move": Knob(0.0, 0.15),
        "soon": Knob(0.25, 0.35),
        "later": Knob(0.5, 0.25),
        "arriving": Knob(1.0, 0.3),
    }

    def __init__(self, instance: Instance, values: StationValues | None = None) -> None:
        super().__init__(instance)
        self.values = values or decomposed_by_station(instance)
        weights = self.values.fluid.interest()
        lengths = trip_lengths(instance)[0] * instance.active
        usual_fee = np.average(np.abs(instance.fees), weights=weights)
        usual_length = max(np.average(lengths, weights=weights), 1)
        self._rents = usual_fee / usual_length * lengths
        self._moves = (-instance.fees).clip(0)

    @property
    def live_knobs(self) -> list[str]:
        return [name for name in self.knobs if name != "move" or self._moves.any()]

    def net_fees(self, view: View) -> Floats:
        return self._net_fees(view, *self._stocks(view))

    def _stocks(self, view: View) -> tuple[Floats, Floats]:
        knobs = self.knobs
        _, soon, later = self.values.surprise(view).swapaxes(0, 1)
        leaving = view.stock + knobs["soon"] * soon + knobs["later"] * later
        return leaving, view.stock + knobs["arriving"] * later

    def _net_fees(self, view: View, leaving: Floats, arriving: Floats) -> Floats:
        knobs = self.knobs
        z = view.customer
        fees = self.fees(view) - knobs["rent"] * self._rents[z] - knobs["move"] * self._moves[z]
        return fees - knobs["scale"] * self.values.cost_at(view, leaving, arriving)

    def solved_again(self, episodes: int, seed: int) -> Self:
        samples = self._sample(min(episodes, _MOST_SAMPLED_EPISODES), seed)
        outline = shared_lp(self.instance).outline
        return type(self)(self.instance, StationValues(outline, (self.values, samples)))

    def _sample(self, episodes: int, seed: int) -> Samples:
        """The fleet in the middle of each block, in episodes under this rule."""
        fluid = self.values.fluid
        count = min(_SAMPLES, episodes)
        seen = np.zeros((3, fluid.shape[1], count, len(self.instance.capacity)))
        middles = np.arange(fluid.shape[1]) * fluid.stride + fluid.stride // 2
        middles = np.append(middles.clip(0, fluid.horizon - 1), np.inf)
        coming = np.zeros(episodes, np.int64)  # each episode's next block

        def act(view: View) -> Bools:
            stocks = self._stocks(view)
            while len(rows := np.flatnonzero(middles[coming] <= view.period)):
                # Each block takes its samples from other episodes than the last.
                place = (rows - coming[rows] * count) % episodes
                used = rows[place < count]
                place = place[place < count]
                seen[:, coming[used], place] = [x[used] for x in (view.stock, *stocks)]
                coming[rows] += 1
            offers = self.best_offers(view, self._net_fees(view, *stocks))
            return plain_action(self.instance, offers)

        end = self.simulate(act, episodes, seed, self.observation)
        act(end)  # for the blocks after the last customer
        return Samples(*seen)
