"""Finished cells on disk. A cell that is damaged, or may be stale, counts as not done."""

import contextlib
import json
import os
import zlib
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

from baselines.common import warn
from baselines.evaluation import OwnCode
from baselines.experiments.sweeps.cells import Cell, Outcome
from baselines.experiments.sweeps.versions import RELEASES
from rental_env.support import write_bytes, write_text

FORMAT = 1
_DAMAGE = OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError


class Store:
    """Nobody can know all that a user's code reads, so its cells are reused only with `resume`."""

    def __init__(self, folder: Path, resume: bool) -> None:
        self.folder, self._resume = folder.absolute(), resume

    def outcome(self, cell: Cell) -> Outcome | None:
        """What this code stored for the cell, or else the latest release that did."""
        if isinstance(cell.entrant, OwnCode) and not self._resume:
            return None
        path = self.folder / f"{cell.key}.json"
        stored = path if os.path.isfile(path) else self._of_a_release(cell)  # noqa: PTH113
        outcome = _read(stored, cell) if stored else None
        return None if outcome and outcome.own_code and not self._resume else outcome

    def _of_a_release(self, cell: Cell) -> Path | None:
        # The suite ranks beside today's baselines, and a user's code has had time to change.
        if cell.episode_seed is not None or isinstance(cell.entrant, OwnCode):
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

    def prepare(self, cells: list[Cell]) -> None:
        """Drop what these cells gave before. If the run is stopped, `resume` would mix that in."""
        with contextlib.suppress(OSError):  # `keep` says so
            self.folder.mkdir(parents=True, exist_ok=True)
            for cell in cells:
                (self.folder / f"{cell.key}.json").unlink(missing_ok=True)

    def keep(self, cell: Cell, outcome: Outcome) -> None:
        data = {"format": FORMAT, "row": outcome.row, "revenues": outcome.revenues}
        data |= {"operations": outcome.operations, "own_code": outcome.own_code}
        try:
            if outcome.model:
                write_bytes(self.folder / f"{cell.key}.zip", outcome.model)
            text = json.dumps(data | {"checksum": _checksum(data)})
            write_text(self.folder / f"{cell.key}.json", text)
        except (OSError, ValueError) as error:
            warn(f"a cell could not be stored, so a rerun will repeat it: {error}")


def _read(path: Path, cell: Cell) -> Outcome | None:
    try:
        data = json.loads(path.read_bytes())
        if data["format"] <= FORMAT:
            row, checksum = {key: data["row"][key] for key in cell.row("")}, _checksum(data)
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
