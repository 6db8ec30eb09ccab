"""The tasks of `rental-env suite`. A change to any of them needs a new version."""

from typing import NamedTuple

from rental_env.problem import Instance
from rental_env.scenarios.stored import stored
from rental_env.support import unknown

SUITE = "rental-suite-v1"


class Task(NamedTuple):
    kind: str
    file: str  # in fixed/. An instance's name says how it was generated.
    episodes: int = 1000

    @property
    def instance(self) -> Instance:
        return stored(self.file)


TASKS = {
    "rental": Task("returns", "suite-v1-rental"),
    "tight": Task("returns", "suite-v1-tight"),
    "retail": Task("no returns", "suite-v1-retail"),
    "network": Task("no returns", "suite-v1-network"),
    "general-choice": Task("choice and prices", "suite-v1-general-choice"),
    "pricing": Task("choice and prices", "suite-v1-pricing"),
    "booking": Task("booking", "hotel-upgrades"),
    "uncertain-rental": Task("forecast error", "suite-v1-uncertain-rental", 400),
    "uncertain-pricing": Task("forecast error", "suite-v1-uncertain-pricing", 400),
    "large": Task("real sizes", "suite-v1-large", 200),
    "hotel": Task("real sizes", "hotel-v1", 200),
}


def suite(task: str = "rental") -> Instance:
    """One task of `rental-env suite`, to train or compare on."""
    if task not in list(TASKS):
        raise ValueError(unknown("task", task, TASKS))
    return TASKS[task].instance
