"""A rule turns a table of displacement costs into net fees, with knobs for what it leaves out."""

import copy
from typing import NamedTuple, Self

from baselines.policies.core import (
    PricedPolicy,
)
from rental_env.problem import Instance


class Knob(NamedTuple):
    start: float
    step: float  # of the search


class Rule(PricedPolicy):
    """Greedy at fees less some costs, which depend on `knobs`."""

    KNOBS: dict[str, Knob]

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.knobs = {name: knob.start for name, knob in self.KNOBS.items()}

    @property
    def live_knobs(self) -> list[str]:
        """Those that can make a difference on this instance."""
        return list(self.knobs)

    def turned(self, knobs: dict[str, float]) -> Self:
        twin = copy.copy(self)
        twin.knobs = self.knobs | knobs
        return twin
