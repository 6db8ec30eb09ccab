"""Reads a sweep file into cells, checking everything that can be checked before any runs."""

import itertools
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from baselines.naming import split
from baselines.policies import POLICIES
from baselines.specs import instance_from, locate, policy_builder
from baselines.sweeps.cells import Cell
from rental_env import limits
from rental_env.schema import Positive, Record, Seed, Some, explain
from rental_env.storage import read_document

_Spec = Annotated[str, Field(strict=True, min_length=1)]


class _Sweep(Record):
    instances: Some[_Spec]
    policies: Some[_Spec]
    seeds: Some[Seed] = (0,)
    episodes: Annotated[Positive, Field(le=10**7)] = 1000


class _Training(Record):
    algorithm: Literal["ppo", "maskable-ppo", "a2c", "dqn", "sac"] = "ppo"
    steps: Positive | None = None
    observation: Literal["compact", "forecast", "ledger"] | None = None
    warm_start: _Spec | None = None


def read_cells(path: Path) -> list[Cell]:
    """Paths in the file are relative to its folder."""
    folder = path.resolve().parent
    try:
        sweep = _Sweep.model_validate(read_document(path))
        axes = [
            list(dict.fromkeys(axis)) for axis in (sweep.instances, sweep.policies, sweep.seeds)
        ]
        limits.check_size("the number of cells", len(axes[0]) * len(axes[1]) * len(axes[2]), 10**6)
        instances = {spec: instance_from(spec, folder) for spec in sweep.instances}
        sources = {spec: _source(spec, folder) for spec in sweep.policies}
    except ValueError as error:
        reason = explain(error) if isinstance(error, ValidationError) else error
        raise ValueError(f"{path}: {reason}") from None
    return [
        Cell(label, instances[label], policy, seed, sweep.episodes, folder, **sources[policy])  # type: ignore[index, arg-type]
        for label, policy, seed in itertools.product(*axes)
    ]


def _source(spec: str, folder: Path) -> dict[str, Any]:
    name = spec.partition(":")[0]
    if name == "train":
        _Training.model_validate(split(spec)[1])
        return {}
    policy_builder(spec, folder)
    if name in POLICIES:
        return {}
    if (model := folder / locate(spec)).is_file():
        return {"source": model.read_bytes(), "is_model": True}
    module = getattr(sys.modules[name.removesuffix(".py")], "__file__", None)
    return {"source": Path(module).read_bytes()} if module else {}
