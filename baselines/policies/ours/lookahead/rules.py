"""A rule turns a table of displacement costs into net fees, with knobs for what it leaves out."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from baselines.common import part
from baselines.policies.core import PricedPolicy, episodes_within
from rental_env.engine import Simulator, View
from rental_env.problem import KINDS_OF_INSTANCE, Instance
from rental_env.support import Bools, Floats, derive_seed

SOLVING_STEPS = 1_500_000  # simulated in all the rounds together, at the usual effort
NEW_WEIGHT = 0.6  # of the costs just simulated. All of it makes the rounds swing to and fro.
_USUAL_EPISODES = 64  # in a round, for which there are fewer rounds if need be
_MOST_EPISODES = 512


class Knob(NamedTuple):
    start: float
    step: float  # of the search


class Rule(PricedPolicy):
    """Greedy at fees less some costs, which depend on `knobs`.

    A new rule has the DPs of `decomposition`.
    """

    plays = KINDS_OF_INSTANCE  # `lookahead` has the table of which rule is for which kind
    KNOBS: dict[str, Knob]
    ROUNDS = 0  # the most times that its DPs are solved again

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        # While it is tuned, a knob is a column with a value for each episode of the batch.
        self.knobs: dict[str, Any] = {name: knob.start for name, knob in self.KNOBS.items()}

    @classmethod
    def solved(cls, instance: Instance, budget: float) -> Self:
        """The rule after as many rounds of simulating and solving again as the steps pay for."""
        affordable = episodes_within(instance, budget)
        rounds = min(round(affordable / _USUAL_EPISODES), cls.ROUNDS)
        episodes = min(affordable // max(rounds, 1), _MOST_EPISODES)
        with part(1 / (rounds + 1)):
            rule = cls(instance)
        for number in range(rounds):
            with part(1 / (rounds + 1)):
                rule = rule.solved_again(episodes, derive_seed("calibration", number))
        return rule

    def solved_again(self, episodes: int, seed: int) -> Self:
        """A rule whose DPs take the other resources as they are in episodes under this one."""
        raise NotImplementedError

    def simulate(
        self, act: Callable[[View], Bools], episodes: int, seed: int, observation: str
    ) -> View:
        """Let `act` play some episodes. Returns the view at their end."""
        simulator = Simulator(self.instance, episodes, observation)
        simulator.reset(range(seed, seed + episodes))
        simulator.play(act, observation)
        return simulator.view(observation)

    @property
    def live_knobs(self) -> list[str]:
        """Those that can make a difference on this instance."""
        return list(self.knobs)

    def turned(self, moves: Floats) -> Self:
        """A copy in which each of the `live_knobs` has moved by so many of its steps."""
        twin = copy.copy(self)
        twin.knobs = dict(self.knobs)
        for name, move in zip(self.live_knobs, moves, strict=True):
            twin.knobs[name] = self.knobs[name] + move * self.KNOBS[name].step
        return twin
