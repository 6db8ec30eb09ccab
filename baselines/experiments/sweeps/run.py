"""Runs the cells of a sweep that are not yet on disk, and writes the table."""

import logging
from codecs import BOM_UTF8
from collections.abc import Callable
from pathlib import Path
from typing import Any

from baselines.common import cores
from baselines.evaluation import write_csv
from baselines.experiments.sweeps.store import Store
from baselines.experiments.sweeps.sweep_file import read_cells
from baselines.experiments.sweeps.workers import on_cluster, on_processes
from rental_env.support import check_writable, printable


def run_sweep(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    update: Callable[[float, str], None],
) -> list[dict[str, Any]]:
    """One row a cell, in the file's order. Failed cells are not stored, so a rerun retries them."""
    check_writable(out)
    cells, folder = read_cells(file), out.with_name(f"{out.name}.cells")
    if out.is_file() and not out.read_bytes()[:40].lstrip(BOM_UTF8).startswith(
        b"instance,policy,seed"
    ):
        raise ValueError(f"{out} exists and is not a sweep's table; give another --out")
    if workers and scheduler:
        raise ValueError("give --workers or --scheduler, not both")
    store = Store(folder, file.resolve().parent, _warn)
    distinct = {cell.key: cell for cell in cells}
    rows = {key: row for key, cell in distinct.items() if (row := store.row(cell))}
    if earlier := sum("code" not in row["versions"] for row in rows.values()):
        _warn(
            f"{earlier} cells are reused as release 0.1.0 stored them, without later corrections;"
            f" delete {folder} to run them again"
        )
    left = [cell for key, cell in distinct.items() if key not in rows]

    def tell(news: str) -> None:
        update(len(rows) / len(distinct), news)

    tell(f"{len(rows)} of {len(distinct)} cells were done already")
    if left:
        outcomes = (
            on_cluster(left, scheduler, tell)
            if scheduler
            else on_processes(left, workers or cores())
        )
        for cell, outcome in outcomes:
            rows[cell.key] = outcome.row
            if outcome.row["status"] != "failed":
                store.keep(cell, outcome)
            tell(f"{outcome.row['status']}: {cell.policy} on {cell.label}, seed {cell.seed}")
    table = [rows[cell.key] | {"instance": cell.label} for cell in cells]
    write_csv(out, table)
    return table


def _warn(news: str) -> None:
    logging.getLogger("rental_env").warning("%s", printable(news))
