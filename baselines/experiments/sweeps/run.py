"""Runs the cells of a sweep that are not yet on disk, and writes the table."""

import logging
from codecs import BOM_UTF8
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from baselines.common import Update, cores
from baselines.evaluation import write_csv
from baselines.experiments.sweeps.cells import Cell, Outcome, run_cell
from baselines.experiments.sweeps.store import Store
from baselines.experiments.sweeps.sweep_file import read_cells
from baselines.experiments.sweeps.workers import on_cluster, on_processes
from rental_env.support import check_writable, printable


def run_sweep(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    update: Update,
) -> list[dict[str, Any]]:
    """One row a cell, in the file's order. Failed cells are not stored, so a rerun retries them."""
    check_writable(out)
    cells, folder = read_cells(file), out.with_name(f"{out.name}.cells")
    if out.is_file() and not out.read_bytes()[:40].lstrip(BOM_UTF8).startswith(
        b"instance,policy,seed"
    ):
        raise ValueError(f"{out} exists and is not a sweep's table; give another --out")
    outcomes = run_cells(cells, folder, file.resolve().parent, workers, scheduler, update)
    table = [
        outcome.row | {"instance": cell.label}
        for cell, outcome in zip(cells, outcomes, strict=True)
    ]
    write_csv(out, table)
    return table


def run_cells(
    cells: list[Cell],
    folder: Path,
    home: Path,
    workers: int | None,
    scheduler: str | None,
    update: Update,
) -> list[Outcome]:
    """Each cell's outcome, from `folder` if it is there. With 0 workers, they run here."""
    if workers and scheduler:
        raise ValueError("give --workers or --scheduler, not both")
    store, distinct = Store(folder, home, _warn), {cell.key: cell for cell in cells}
    done = {key: outcome for key, cell in distinct.items() if (outcome := store.outcome(cell))}
    if earlier := sum("code" not in outcome.row["versions"] for outcome in done.values()):
        _warn(
            f"{earlier} cells are reused as release 0.1.0 stored them, without later corrections;"
            f" delete {folder} to run them again"
        )
    left = [cell for key, cell in distinct.items() if key not in done]

    def tell(news: str) -> None:
        update(len(done) / max(len(distinct), 1), news)

    tell(f"{len(done)} of {len(distinct)} cells were done already")
    outcomes: Iterable[tuple[Cell, Outcome]] = ((cell, run_cell(cell)) for cell in left)
    if left and (scheduler or workers != 0):
        outcomes = (
            on_cluster(left, scheduler, tell)
            if scheduler
            else on_processes(left, workers or cores())
        )
    for cell, outcome in outcomes:
        done[cell.key] = outcome
        if outcome.row["status"] != "failed":
            store.keep(cell, outcome)
        tell(f"{outcome.row['status']}: {cell.policy} on {cell.label}, seed {cell.seed}")
    return [done[cell.key] for cell in cells]


def _warn(news: str) -> None:
    logging.getLogger("rental_env").warning("%s", printable(news))
