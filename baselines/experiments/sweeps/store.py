"""Finished cells on disk. A cell that is stale or damaged counts as not done."""

import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from baselines.experiments.sweeps import freshness
from baselines.experiments.sweeps.cells import Cell, Outcome
from rental_env.support import write_bytes, write_text

FORMAT = 1


class Store:
    """`home` is the sweep file's folder. Files within it are recorded relative to it."""

    def __init__(self, folder: Path, home: Path, warn: Callable[[str], None]) -> None:
        self._folder, self._home, self._warn = folder, home, warn
        self._digests: dict[str, str | None] = {}

    def outcome(self, cell: Cell) -> Outcome | None:
        """What is stored, under today's key or else that of release 0.1.0."""
        paths = [self._folder / f"{key}.json" for key in (cell.key, cell.unversioned_key)]
        path = next(filter(os.path.isfile, paths), None)
        if path is None:
            return None
        try:
            data = json.loads(path.read_bytes())
            if data["format"] <= FORMAT:
                return self._if_fresh(data, cell)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            self._warn(f"{path} is damaged, so that cell runs again")
            return None
        raise ValueError(f"{path} has cell format {data['format']!r}; upgrade rental-env")

    def _if_fresh(self, data: dict[str, Any], cell: Cell) -> Outcome | None:
        row, checksum = {key: data["row"][key] for key in cell.row("")}, _checksum(data)
        if data.get("checksum", checksum) != checksum:
            raise ValueError("the checksum differs")
        changed = (self._digest(file) != digest for file, digest in data.get("read", {}).items())
        return (
            None
            if any(changed)
            else Outcome(row, tuple(data["revenues"]), operations=data.get("operations"))
        )

    def _digest(self, file: str) -> str | None:
        if file not in self._digests:
            self._digests[file] = freshness.digest(self._home / file)
        return self._digests[file]

    def keep(self, cell: Cell, outcome: Outcome) -> None:
        read = {
            os.path.relpath(file, self._home) if Path(file).is_relative_to(self._home) else file: x
            for file, x in outcome.read.items()
            if Path(file).exists()  # a worker's own disk cannot be followed from here
        }
        data = {"format": FORMAT, "row": outcome.row, "revenues": outcome.revenues, "read": read}
        data |= {"operations": outcome.operations} if outcome.operations else {}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if outcome.model:
                write_bytes(self._folder / f"{cell.key}.zip", outcome.model)
            text = json.dumps(data | {"checksum": _checksum(data)})
            write_text(self._folder / f"{cell.key}.json", text)
        except (OSError, ValueError) as error:
            self._warn(f"a cell could not be stored, so a rerun will repeat it: {error}")


def _checksum(data: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([data["row"], data["revenues"]]).encode())
