"""One cell of a sweep: all that a worker needs, and what it sends back."""

import hashlib
import json
import os
import threading
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from baselines.bounds import episode_bounds
from baselines.common import NotApplicable, no_more_threads, share
from baselines.evaluation import (
    Entrant,
    Given,
    OwnCode,
    SavedModel,
    blame,
    check_shape,
    details_of,
    forgetting_imports,
)
from baselines.experiments.sweeps.object_digest import digest_of
from baselines.experiments.sweeps.training import trained
from baselines.experiments.sweeps.versions import CODE, RELEASES, versions
from baselines.policies import Evaluation, Measure, play_in_turn
from rental_env.problem import Instance
from rental_env.support import limits

# Training draws from global generators, so threads of one worker must take turns.
_TURN = threading.RLock()
_LAYER_LIBRARIES = "torch", "stable_baselines3", "sb3_contrib"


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
    generated: bool = False  # whether the instance is a scenario's
    place: str = ""  # of a user's code, where the cells of many folders are kept together
    code: str = CODE  # of the package that planned the sweep
    other_windows: tuple[Instance, ...] = ()  # on which episodes take turns with the instance
    past: tuple[Instance, ...] = ()  # on which the entrant learns, if it is a suite's learner

    @property
    def windows(self) -> tuple[Instance, ...]:
        return self.instance, *self.other_windows

    @cached_property
    def key(self) -> str:
        """Changes with the cell's own inputs, this package's code and its libraries' versions."""
        return self._hash(self.instance.fingerprint, self._versions(), *self._settings())

    @property
    def travels(self) -> bool:
        """Whether another process can run it. An object from Python is only in this one."""
        return self.entrant.travels if isinstance(self.entrant, OwnCode | Given) else True

    @property
    def is_own(self) -> bool:
        """Whether it plays a user's code or object, which may read and change anything."""
        return isinstance(self.entrant, OwnCode | Given)

    def released_key(self, row: dict[str, Any]) -> str:
        """The key that this cell had in the earlier release which wrote `row`."""
        release = RELEASES[row["versions"].get("code")]
        # In the first two, the last bits of a generated instance depended on the processor.
        fingerprint = row["instance_hash"] if self.generated else self.instance.fingerprint
        if release == "0.1.0":
            return self._hash(fingerprint)
        if release == "0.2.0":
            return self._hash(fingerprint, row["versions"], None)
        return self._hash(self.instance.fingerprint, row["versions"], *self._settings())

    def _settings(self) -> list[Any]:
        budget = os.environ.get(limits.MEMORY_VARIABLE)  # it decides what is refused
        windows = [window.fingerprint for window in self.other_windows]
        return [self.episode_seed, *filter(None, [budget, self.place]), *windows]

    def _hash(self, fingerprint: str, *more: Any) -> str:
        parts = [fingerprint, self.policy, self.seed, self.episodes, *more]
        return hashlib.sha256(json.dumps(parts).encode() + self.source).hexdigest()[:20]

    def _versions(self) -> dict[str, str]:
        return versions(self.entrant is None or isinstance(self.entrant, SavedModel))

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
    operations: dict[str, Any] | None = None
    own_code: bool = False  # whether a user's code took part, which may have read anything

    @property
    def has_failed(self) -> bool:
        return self.row["status"] == "failed"


def run_cell(cell: Cell, folder: Path) -> Outcome:
    """Never raises: a fault becomes the row's status. Training keeps its checkpoint in `folder`."""
    may_import = isinstance(cell.entrant, SavedModel)  # the classes of its layers
    with _TURN, no_more_threads(), forgetting_imports(anyway=may_import):
        try:
            return _run(cell, folder)
        except NotApplicable as error:
            return Outcome(cell.row("skipped", str(error)))
        except (Exception, SystemExit) as error:
            lines = blame(error) or [f"{type(error).__name__}: {error}"]
            return Outcome(cell.row("failed", "; ".join(lines)))


def _run(cell: Cell, folder: Path) -> Outcome:
    if cell.code != CODE:
        raise ValueError("the worker runs other code of rental-env; update and restart it")
    if (
        cell.travels
        and isinstance(cell.entrant, OwnCode)
        and source_of(cell.entrant) != cell.source
    ):
        raise ValueError(f"{cell.entrant.files[0]} is not what it was when the sweep began")
    policies, model = _policies(cell, folder)
    policy = policies[-1]
    in_suite = cell.episode_seed is not None
    seed = cell.seed if cell.episode_seed is None else cell.episode_seed
    measure: Measure = "offers" if in_suite else None
    result = play_in_turn(policies, cell.windows, cell.episodes, seed, measure=measure)
    row = cell.row("ok", mean=result.mean, stderr=result.stderr, details=details_of(policy))
    if not in_suite:
        row |= _against_bound(cell, result)
    operations = result.operations.to_json(3) if result.operations else None
    return Outcome(row, tuple(result.revenues.tolist()), model, operations, _has_own_layers(policy))


def _policies(cell: Cell, folder: Path) -> tuple[list[Any], bytes]:
    """One for each window, and the first saved model if the cell trains any."""
    entrant: Any = cell.entrant
    if entrant is None:
        # The suite's rows are there to be scored on. A sweep trains on what it is given.
        known = [x if cell.episode_seed is None else x.without_rows for x in cell.windows]
        names = [cell.key, *(f"{cell.key}-{k}" for k in range(1, len(known)))]
        results = [
            trained(instance, cell.policy, cell.seed, folder / f"{name}.zip")
            for instance, name in zip(known, names, strict=True)
        ]
        return [policy for policy, _ in results], results[0][1]
    if cell.past:
        build = entrant.learn(cell.past, cell.seed)
    else:
        build = partial(entrant.build, seed=cell.seed)
    return [check_shape(build(window), window) for window in cell.windows], b""


def _against_bound(cell: Cell, result: Evaluation) -> dict[str, Any]:
    try:
        lp = episode_bounds(cell.instance, cell.episodes, cell.seed)
    except (ValueError, MemoryError) as error:  # the revenue stands without it
        return {"message": f"there is no bound: {error}"}
    return {"bound": lp.value, "gap": lp.gap, "ratio": share(result.mean, lp.value)}


def _has_own_layers(policy: Any) -> bool:
    """A saved model does not hold all that its layers call, so an edit there changes its play."""
    network: Any = getattr(getattr(policy, "model", None), "policy", None)
    layers = network.modules() if hasattr(network, "modules") else ()
    return any(type(x).__module__.partition(".")[0] not in _LAYER_LIBRARIES for x in layers)


def source_of(entrant: Entrant | None) -> bytes:
    if isinstance(entrant, SavedModel):
        return b"".join(entrant.contents)
    if isinstance(entrant, Given):
        return digest_of(entrant.thing)
    if isinstance(entrant, OwnCode) and not entrant.travels:
        return digest_of(entrant.factory())
    return b"".join(file.read_bytes() for file in entrant.files) if entrant else b""
