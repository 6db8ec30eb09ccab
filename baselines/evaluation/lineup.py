"""The policies of one table, under the names that it shows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from baselines.evaluation.entrants import Entrant, entrant, name_of
from baselines.policies import POLICIES, SLOW
from rental_env.problem import Instance


@dataclass(frozen=True)
class Lineup:
    """The policies of one table by name, checked but not yet built."""

    entrants: dict[str, Entrant]
    optional: frozenset[str]  # those that only "default" asked for, and that may not apply

    @staticmethod
    def of(policies: Any, instance: Instance, forecast: Instance | None = None) -> "Lineup":
        if isinstance(policies, Mapping):
            labelled = [(str(name), policy) for name, policy in policies.items()]
        else:
            many = isinstance(policies, Iterable) and not isinstance(policies, str)
            labelled = [(name_of(policy), policy) for policy in (policies if many else [policies])]
        if not labelled:
            raise ValueError("there are no policies to compare")
        chosen: dict[str, Any] = {}
        asked, left_out = set(), {*SLOW, "adaptive", "informed"}
        if (forecast or instance).forecast_error:
            left_out -= {"adaptive"}
        if forecast or instance.forecast_error:
            left_out -= {"informed"}
        for label, policy in labelled:
            if isinstance(policy, str) and policy == "default":
                for name in POLICIES:
                    if name not in left_out:
                        chosen[_free_name(name, name, chosen)] = name
            else:
                chosen[name := _free_name(label, policy, chosen)] = policy
                asked.add(name)
        entrants = {name: entrant(policy, reseed=True) for name, policy in chosen.items()}
        return Lineup(entrants, frozenset(chosen.keys() - asked))

    @property
    def files(self) -> list[Path]:
        return [file for one in self.entrants.values() for file in one.files]


def _free_name(label: str, policy: Any, chosen: dict[str, Any]) -> str:
    """A policy that is named twice gets one row. Others that share a label are numbered."""
    name, number = label, 1
    while name in chosen and not (isinstance(policy, str) and policy == chosen[name]):
        name = f"{label} ({(number := number + 1)})"
    return name
