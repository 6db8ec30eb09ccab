"""Named generators of instances."""

from rental_env.scenarios.catalogue import SCENARIOS, SPLITS, Generator, make_scenario

__all__ = ["SCENARIOS", "SPLITS", "Generator", "make_scenario"]
