"""Reads a sweep file into cells, checking everything that can be checked before any runs."""

import itertools
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from baselines.evaluation import Entrant, blame, entrant, forgetting_imports
from baselines.experiments.sweeps.cells import Cell, source_of
from baselines.policies import Baseline
from rental_env.engine import ObservationKind
from rental_env.instances import is_scenario, named_instance
from rental_env.support import (
    Positive,
    Record,
    Seed,
    Some,
    explain,
    limits,
    parse_document,
    read_text,
    split,
)

_Spec = Annotated[str, Field(strict=True, min_length=1)]


class _Sweep(Record):
    instances: Some[_Spec]
    policies: Some[_Spec]
    seeds: Some[Seed] = (0,)
    episodes: Annotated[Positive, Field(le=10**7)] = 1000


class _Training(Record):
    algorithm: Literal["ppo", "maskable-ppo", "a2c", "dqn", "sac", "cost-net", "values"] = "ppo"
    steps: Positive | None = None
    observation: ObservationKind | None = None
    warm_start: _Spec | None = None


@forgetting_imports()
def read_cells(path: Path) -> list[Cell]:
    """Paths in the file are relative to its folder."""
    folder = path.resolve().parent
    try:
        sweep = _Sweep.model_validate(parse_document(read_text(path), path))
        seeds = list(dict.fromkeys(sweep.seeds))
        count = len(set(sweep.instances)) * len(set(sweep.policies)) * len(seeds)
        limits.check_size("the number of cells", count, 10**6)
        instances = {spec: named_instance(spec, folder) for spec in sweep.instances}
        policies = {spec: read_policy(spec, folder) for spec in sweep.policies}
        sources = {spec: source_of(policy) for spec, policy in policies.items()}
    except ValueError as error:
        if blame(error):
            raise
        reason = explain(error) if isinstance(error, ValidationError) else error
        raise ValueError(f"{path}: {reason}") from None
    return [
        Cell(
            label,
            instances[label],
            policy,
            seed,
            sweep.episodes,
            policies[policy],
            sources[policy],
            generated=is_scenario(label, folder),
        )
        for label, policy, seed in itertools.product(instances, policies, seeds)
    ]


def read_policy(spec: str, folder: Path) -> Entrant | None:
    """None stands for a policy that the cell trains."""
    if spec.partition(":")[0] == "train":
        try:
            teacher = _Training.model_validate(split(spec)[1]).warm_start
        except ValidationError as error:
            raise ValueError(f"{spec[:200]}: {explain(error)}") from None
        if teacher:
            Baseline.read(teacher)
        return None
    return entrant(spec, folder)
