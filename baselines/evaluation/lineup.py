"""The policies of one table, under the names that it shows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from baselines.evaluation.entrants import Entrant, entrant, name_of
from baselines.policies import POLICIES, shown_in
from rental_env.problem import Instance


@dataclass(frozen=True)
class Lineup:
    """The policies of one table by name, checked but not yet built."""

    entrants: dict[str, Entrant]
    optional: frozenset[str]  # those that only "default" asked for, and that may not apply

    @staticmethod
    def of(policies: Any, instance: Instance, forecast: Instance | None = None) -> "Lineup":
        usual = [x for x in shown_in("compare") if POLICIES[x].adds_to_a_table(instance, forecast)]
        chosen, optional = by_name(policies, usual)
        if not chosen:
            raise ValueError("there are no policies to compare")
        entrants = {name: entrant(policy, reseed=True) for name, policy in chosen.items()}
        return Lineup(entrants, optional)

    @property
    def files(self) -> list[Path]:
        return [file for one in self.entrants.values() for file in one.files]


def by_name(
    policies: Any, default: Sequence[str], always: bool = False
) -> tuple[dict[str, Any], frozenset[str]]:
    """One, several or a dict of policies by the names to show, and those that nobody named.

    The word "default" stands for the baselines in `default`, which with `always` come first anyway.
    A policy that is named twice gets one row. Others that share a label are numbered.
    """
    if isinstance(policies, Mapping):
        labelled = [(str(name), policy) for name, policy in policies.items()]
    else:
        many = isinstance(policies, Iterable) and not isinstance(policies, str)
        labelled = [(name_of(policy), policy) for policy in (policies if many else [policies])]
    chosen: dict[str, Any] = {name: name for name in default if always}
    named = set()
    for label, policy in labelled:
        if isinstance(policy, str) and policy == "default":
            for name in default:
                chosen[_free_name(name, name, chosen)] = name
        else:
            chosen[name := _free_name(label, policy, chosen)] = policy
            named.add(name)
    return chosen, frozenset(chosen.keys() - named)


def _free_name(label: str, policy: Any, chosen: dict[str, Any]) -> str:
    name = label
    number = 1
    while name in chosen and not (isinstance(policy, str) and policy == chosen[name]):
        name = f"{label} ({(number := number + 1)})"
    return name
