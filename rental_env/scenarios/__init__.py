"""Named generators of instances."""

from rental_env.scenarios.catalogue import SCENARIOS, SPLITS, Generator, make_scenario
from rental_env.scenarios.suite import SUITE, TASKS

__all__ = ["SCENARIOS", "SPLITS", "SUITE", "TASKS", "Generator", "make_scenario"]
