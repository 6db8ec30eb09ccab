"""One cell of a sweep: all that a worker needs, and what it sends back."""

import hashlib
import json
import tempfile
import threading
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from baselines.bounds import episode_bounds
from baselines.common import NotApplicable, no_more_threads, share
from baselines.evaluation import (
    Entrant,
    OwnCode,
    SavedModel,
    blame,
    details_of,
    fitted,
    forgetting_imports,
)
from baselines.experiments.sweeps import freshness
from baselines.policies import play
from rental_env.problem import Instance
from rental_env.support import split

# Training draws from global generators, so threads of one worker must take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Cell:
    label: str  # the instance, as the sweep file names it
    instance: Instance
    policy: str
    seed: int
    episodes: int
    entrant: Entrant | None  # None for a cell that trains
    source: bytes  # a saved model, or the module of a user's policy
    # The suite fixes the episodes, whatever the seed, and wants operations in place of a bound.
    episode_seed: int | None = None
    code: str = field(default=freshness.CODE)  # of the package that planned the sweep

    @cached_property
    def key(self) -> str:
        """Changes with the cell's own inputs, this package's code and its libraries' versions."""
        return self._hash(self._versions(), self.episode_seed)

    @cached_property
    def unversioned_key(self) -> str:
        """The key under which release 0.1.0 stored this cell."""
        return self._hash() if self.episode_seed is None else self.key

    def _hash(self, *more: Any) -> str:
        parts = [self.instance.fingerprint, self.policy, self.seed, self.episodes, *more]
        return hashlib.sha256(json.dumps(parts).encode() + self.source).hexdigest()[:20]

    def _versions(self) -> dict[str, str]:
        return freshness.versions(self.entrant is None or isinstance(self.entrant, SavedModel))

    def row(self, status: str, message: str = "", **results: Any) -> dict[str, Any]:
        named = {
            "instance": self.label,
            "policy": self.policy,
            "seed": self.seed,
            "episodes": self.episodes,
        }
        blank = dict.fromkeys(["mean", "stderr", "bound", "gap", "ratio", "details"])
        notes = {"message": message, "instance_hash": self.instance.fingerprint, "cell": self.key}
        return named | {"status": status} | blank | results | notes | {"versions": self._versions()}


class Outcome(NamedTuple):
    row: dict[str, Any]
    revenues: tuple[float, ...] = ()
    model: bytes = b""  # if the cell trained one
    read: dict[str, str] = {}  # noqa: RUF012  # the digests of the files that a user's policy read
    operations: dict[str, Any] | None = None


def run_cell(cell: Cell) -> Outcome:
    """Never raises: a fault becomes the row's status."""
    with _TURN, no_more_threads(), forgetting_imports(), freshness.watching() as read:
        try:
            outcome = _run(cell)
        except NotApplicable as error:
            outcome = Outcome(cell.row("skipped", str(error)))
        except (Exception, SystemExit) as error:
            lines = blame(error) or [f"{type(error).__name__}: {error}"]
            outcome = Outcome(cell.row("failed", "; ".join(lines)))
    return outcome._replace(read=read) if isinstance(cell.entrant, OwnCode) else outcome


def _run(cell: Cell) -> Outcome:
    if cell.code != freshness.CODE:
        raise ValueError("the worker runs other code of rental-env; update and restart it")
    if isinstance(cell.entrant, OwnCode) and source_of(cell.entrant) != cell.source:
        raise ValueError(f"{cell.entrant.files[0]} is not what it was when the sweep began")
    policy, model = _trained(cell) if cell.entrant is None else (_built(cell, cell.entrant), b"")
    if cell.episode_seed is not None:
        result = play(policy, cell.instance, cell.episodes, cell.episode_seed, measure="offers")
        row = cell.row("ok", mean=result.mean, stderr=result.stderr, details=details_of(policy))
        operations = result.operations.to_json(3) if result.operations else None
        return Outcome(row, tuple(result.revenues.tolist()), model, operations=operations)
    result = play(policy, cell.instance, cell.episodes, cell.seed)
    lp = episode_bounds(cell.instance, cell.episodes, cell.seed)
    row = cell.row(
        "ok",
        mean=result.mean,
        stderr=result.stderr,
        bound=lp.value,
        gap=lp.gap,
        ratio=share(result.mean, lp.value),
        details=details_of(policy),
    )
    return Outcome(row, tuple(result.revenues.tolist()), model)


def source_of(entrant: Entrant | None) -> bytes:
    if isinstance(entrant, SavedModel):
        return b"".join(entrant.contents)
    return b"".join(file.read_bytes() for file in entrant.files) if entrant else b""


def _built(cell: Cell, entrant: Entrant) -> Any:
    return fitted(entrant.build(cell.instance, cell.seed), cell.instance)


def _trained(cell: Cell) -> tuple[Any, bytes]:
    from baselines.learning import train

    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "model.zip"
        return train(
            cell.instance, file, seed=cell.seed, **split(cell.policy)[1]
        ), file.read_bytes()
