"""Finished cells on disk. A cell that is damaged, or may be stale, counts as not done."""

import contextlib
import itertools
import json
import os
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from baselines.common import warn
from baselines.experiments.sweeps.cells import Cell, Outcome
from baselines.experiments.sweeps.versions import RELEASES
from rental_env.support import write_bytes, write_text

FORMAT = 1
_CURRENT = ".json"
_EARLIER = ".earlier"
_OUTDATED = ".outdated"
_SUFFIXES = _CURRENT, _EARLIER, _OUTDATED
_DAMAGE = OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError


class Store:
    """Nobody can know all that a user's code reads, so its cells are reused only with `resume`.

    Without `resume` they run again, but none is deleted until another takes its place. Until then
    it is marked as earlier. If one comes out differently, that policy's other earlier cells are
    outdated, and `resume` no longer takes them.
    """

    def __init__(self, folder: Path, resume: bool) -> None:
        self.folder = folder.absolute()
        self._resume = resume
        self._repeating: dict[str, list[Cell]] = defaultdict(list)  # by policy

    def _file(self, cell: Cell, suffix: str = _CURRENT) -> Path:
        return self.folder / f"{cell.key}{suffix}"

    def finished(self, cells: Iterable[Cell]) -> dict[str, Outcome]:
        """By key. There is a warning for those that today's run might not repeat."""
        found: dict[str, Outcome] = {}
        doubts: Counter[str] = Counter()
        for cell in cells:
            if cell.is_own and not self._resume:
                continue
            file = self._latest(cell)
            outcome = _read(file, cell) if file else None
            if file and outcome and (self._resume or not outcome.own_code):
                found[cell.key] = outcome
                doubts[self._doubt(cell, file, outcome)] += 1
                self._mark(cell, _EARLIER, _CURRENT)
        for doubt, count in doubts.items():
            if doubt:
                warn(f"{count} cells are reused {doubt}")
        return found

    def _doubt(self, cell: Cell, file: Path, outcome: Outcome) -> str:
        if release := RELEASES.get(outcome.row["versions"].get("code")):
            return (
                f"as release {release} stored them, without later corrections; delete"
                f" {self.folder} to run them again"
            )
        if file.suffix == _EARLIER or not cell.travels:
            return (
                f"for {cell.policy} from before a run that did not finish; if anything that it"
                " reads has changed since, do not resume"
            )
        return ""

    def _latest(self, cell: Cell) -> Path | None:
        """What this code stored for the cell, or else the latest release that did."""
        for suffix in _CURRENT, _EARLIER:
            if os.path.isfile(self._file(cell, suffix)):  # noqa: PTH113  # Path's own may raise
                return self._file(cell, suffix)
        if cell.episode_seed is not None:  # the suite ranks beside today's baselines
            return None
        for path, row in self._released[cell.policy, cell.seed]:
            named_alike = not cell.generated or row["instance"] == cell.label
            if named_alike and path.stem == cell.released_key(row):
                return path
        return None

    @cached_property
    def _released(self) -> dict[tuple[str, int], list[tuple[Path, dict[str, Any]]]]:
        """The cells of earlier releases by their policy and seed, the latest release first."""
        rows = []
        for path in sorted(self.folder.glob("*.json")):
            with contextlib.suppress(*_DAMAGE):
                row = json.loads(path.read_bytes())["row"]
                age = -list(RELEASES).index(row["versions"].get("code"))
                if {"instance", "instance_hash"} <= row.keys():
                    rows.append((age, path, (str(row["policy"]), int(row["seed"])), row))
        found = defaultdict(list)
        for _, path, key, row in sorted(rows):
            found[key].append((path, row))
        return found

    def prepare(self, cells: Iterable[Cell]) -> None:
        """For the cells that are about to run."""
        with contextlib.suppress(OSError):  # `keep` says so
            self.folder.mkdir(parents=True, exist_ok=True)
        for cell in cells:
            self._repeating[cell.policy].append(cell)
            self._mark(cell, _CURRENT, _EARLIER)

    def _mark(self, cell: Cell, old: str, new: str) -> None:
        with contextlib.suppress(OSError):
            self._file(cell, old).replace(self._file(cell, new))

    def forget(self, cells: Iterable[Cell], suffixes: Iterable[str] = _SUFFIXES) -> None:
        for cell, suffix in itertools.product(cells, suffixes):
            with contextlib.suppress(OSError):
                self._file(cell, suffix).unlink()

    def _has_changed(self, cell: Cell, outcome: Outcome) -> bool:
        with contextlib.suppress(*_DAMAGE):
            earlier = json.loads(self._file(cell, _EARLIER).read_bytes())
            return tuple(earlier["revenues"]) != outcome.revenues
        return False

    def keep(self, cell: Cell, outcome: Outcome) -> None:
        """A failure is not stored, and it outdates any earlier result. So a rerun tries again."""
        if outcome.has_failed:
            self._mark(cell, _EARLIER, _OUTDATED)
            return
        if (cell.is_own or outcome.own_code) and self._has_changed(cell, outcome):
            for other in self._repeating[cell.policy]:
                self._mark(other, _EARLIER, _OUTDATED)
        data = {"format": FORMAT, "row": outcome.row, "revenues": outcome.revenues}
        data |= {"operations": outcome.operations, "own_code": outcome.own_code}
        try:
            if outcome.model:
                write_bytes(self._file(cell, ".zip"), outcome.model)
            text = json.dumps(data | {"checksum": _checksum(data)})
            write_text(self._file(cell), text)
            self.forget([cell], [_EARLIER, _OUTDATED])
        except (OSError, ValueError) as error:
            warn(f"a cell could not be stored, so a rerun will repeat it: {error}")


def _read(path: Path, cell: Cell) -> Outcome | None:
    try:
        data = json.loads(path.read_bytes())
        if data["format"] <= FORMAT:
            row = {key: data["row"][key] for key in cell.row("")}
            checksum = _checksum(data)
            if data.get("checksum", checksum) != checksum:
                raise ValueError("the checksum differs")
            extras = data.get("operations"), data.get("own_code", False)
            return Outcome(row, tuple(data["revenues"]), b"", *extras)
    except _DAMAGE:
        warn(f"{path} is damaged, so that cell runs again")
        return None
    raise ValueError(f"{path} has cell format {data['format']!r}; upgrade rental-env")


def _checksum(data: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([data["row"], data["revenues"]]).encode())
