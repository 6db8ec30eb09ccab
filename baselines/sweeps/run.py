"""Runs the cells of a sweep that are not yet on disk, and writes the table."""

import json
import os
from codecs import BOM_UTF8
from collections.abc import Callable
from pathlib import Path
from typing import Any

from baselines.evaluation.tables import write_csv
from baselines.sweeps.cells import FORMAT, Cell, Outcome
from baselines.sweeps.plan import read_cells
from baselines.sweeps.workers import on_cluster, on_processes
from rental_env.storage import atomic_path, check_writable, write_text


def run_sweep(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    update: Callable[[float, str], None],
) -> list[dict[str, Any]]:
    """One row a cell, in the file's order. Failed cells are not stored, so a rerun retries them."""
    check_writable(out)
    cells, store = read_cells(file), out.with_name(f"{out.name}.cells")
    if out.is_file() and not out.read_bytes()[:40].lstrip(BOM_UTF8).startswith(
        b"instance,policy,seed"
    ):
        raise ValueError(f"{out} exists and is not a sweep's table; give another --out")
    if workers and scheduler:
        raise ValueError("give --workers or --scheduler, not both")
    store.mkdir(exist_ok=True)
    distinct = {cell.key: cell for cell in cells}
    rows = {key: row for key in distinct if (row := _stored(store / f"{key}.json"))}
    left = [cell for key, cell in distinct.items() if key not in rows]

    def tell(news: str) -> None:
        update(len(rows) / len(distinct), news)

    tell(f"{len(rows)} of {len(distinct)} cells were done already")
    if left:
        outcomes = (
            on_cluster(left, scheduler, tell)
            if scheduler
            else on_processes(left, workers or _cores())
        )
        for cell, outcome in outcomes:
            rows[cell.key] = outcome.row
            if outcome.row["status"] != "failed":
                _store(store, cell, outcome)
            tell(f"{outcome.row['status']}: {cell.policy} on {cell.label}, seed {cell.seed}")
    table = [rows[cell.key] | {"instance": cell.label} for cell in cells]
    write_csv(out, table)
    return table


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _stored(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        data = json.loads(path.read_bytes())
        version, row = data["format"], data["row"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged; delete it to run that cell again") from None
    if version != FORMAT:
        raise ValueError(f"{path} has cell format {version!r}; upgrade rental-env")
    return dict(row)


def _store(store: Path, cell: Cell, outcome: Outcome) -> None:
    if outcome.model:
        with atomic_path(store / f"{cell.key}.zip") as partial:
            partial.write_bytes(outcome.model)
    data = {"format": FORMAT, "row": outcome.row, "revenues": outcome.revenues}
    write_text(store / f"{cell.key}.json", json.dumps(data))
