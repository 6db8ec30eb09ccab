"""Named generators of instances."""

from rental_env.scenarios.catalogue import SCENARIOS, make_scenario

__all__ = ["SCENARIOS", "make_scenario"]
