"""One cell of a sweep: all that a worker needs, and what it sends back."""

import hashlib
import importlib.metadata
import json
import platform
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from baselines.bounds.lp import expected_lp
from baselines.errors import NotApplicable
from baselines.evaluation.comparison import share
from baselines.evaluation.episodes import evaluate
from baselines.naming import split
from baselines.specs import policy_builder
from rental_env import __version__
from rental_env.instance import Instance

FORMAT = 1
_PACKAGES = ("gymnasium", "highspy", "numba", "numpy", "scipy")
_LEARNING_PACKAGES = ("stable-baselines3", "sb3-contrib", "torch")

# Training draws from global generators, so threads of one worker must take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Cell:
    label: str  # the instance, as the sweep file names it
    instance: Instance
    policy: str
    seed: int
    episodes: int
    folder: Path  # of the sweep file
    source: bytes = b""  # a saved model, or the module of a user's policy
    is_model: bool = False

    @property
    def trains(self) -> bool:
        return self.policy.partition(":")[0] == "train"

    @property
    def key(self) -> str:
        """Changes with anything in the sweep that the result depends on."""
        parts = [self.instance.fingerprint, self.policy, self.seed, self.episodes]
        return hashlib.sha256(json.dumps(parts).encode() + self.source).hexdigest()[:20]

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

    def _versions(self) -> dict[str, str]:
        versions = {"rental-env": __version__, "python": platform.python_version()}
        for package in _PACKAGES + (_LEARNING_PACKAGES if self.trains or self.is_model else ()):
            try:
                versions[package] = importlib.metadata.version(package)
            except importlib.metadata.PackageNotFoundError:
                versions[package] = "missing"
        return versions


class Outcome(NamedTuple):
    row: dict[str, Any]
    revenues: tuple[float, ...] = ()
    model: bytes = b""  # if the cell trained one


def run_cell(cell: Cell) -> Outcome:
    """Never raises: a fault becomes the row's status."""
    try:
        with _TURN, tempfile.TemporaryDirectory() as scratch:
            return _run(cell, Path(scratch) / "model.zip")
    except NotApplicable as error:
        return Outcome(cell.row("skipped", str(error)))
    except (Exception, SystemExit) as error:
        return Outcome(cell.row("failed", f"{type(error).__name__}: {error}"))


def _run(cell: Cell, model: Path) -> Outcome:
    if cell.trains:
        from baselines.learning import train

        policy: Any = train(cell.instance, model, seed=cell.seed, **split(cell.policy)[1])
    elif cell.is_model:
        model.write_bytes(cell.source)
        try:
            policy = policy_builder(str(model))(cell.instance, cell.seed)
        except ValueError as error:
            raise type(error)(str(error).replace(str(model), cell.policy)) from None
    else:
        policy = policy_builder(cell.policy, cell.folder)(cell.instance, cell.seed)
    result, lp = (
        evaluate(policy, cell.instance, cell.episodes, cell.seed),
        expected_lp(cell.instance),
    )
    row = cell.row(
        "ok",
        mean=result.mean,
        stderr=result.stderr,
        bound=lp.value,
        gap=lp.gap,
        ratio=share(result.mean, lp.value),
        details=json.loads(json.dumps(getattr(policy, "details", {}), default=str)),
    )
    return Outcome(row, tuple(result.revenues.tolist()), model.read_bytes() if cell.trains else b"")
