"""Runs the cells of a sweep that are not yet on disk, and writes the table."""

from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from baselines.common import Update, cores, far_above, warn, warn_above_bound
from baselines.evaluation import refuse_within_import, write_csv
from baselines.experiments.sweeps.cells import Cell, Outcome, run_cell
from baselines.experiments.sweeps.store import Store
from baselines.experiments.sweeps.sweep_file import read_cells
from baselines.experiments.sweeps.versions import RELEASES
from baselines.experiments.sweeps.workers import on_cluster, on_processes
from rental_env.support import check_writable


def run_sweep(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    update: Update,
    resume: bool = False,
) -> list[dict[str, Any]]:
    """One row a cell, in the file's order. Failed cells are not stored, so a rerun retries them."""
    check_writable(out)
    cells, store = read_cells(file), Store(out.with_name(f"{out.name}.cells"), resume)
    if out.is_file() and not out.read_bytes()[:40].lstrip(BOM_UTF8).startswith(
        b"instance,policy,seed"
    ):
        raise ValueError(f"{out} exists and is not a sweep's table; give another --out")
    outcomes = run_cells(cells, store, workers, scheduler, update)
    table = [_marked_row(cell, outcome) for cell, outcome in zip(cells, outcomes, strict=True)]
    write_csv(out, table)
    return table


def _marked_row(cell: Cell, outcome: Outcome) -> dict[str, Any]:
    row = outcome.row
    above = row["bound"] is not None and far_above(np.array(outcome.revenues), row["bound"])
    if above:
        warn_above_bound(f"{cell.policy} on {cell.label}")
    yardstick = "yardstick" in (row["details"] or {})
    return row | {"instance": cell.label, "yardstick": yardstick, "above_bound": above}


def run_cells(
    cells: list[Cell], store: Store, workers: int | None, scheduler: str | None, update: Update
) -> list[Outcome]:
    """Each cell's outcome, from the store if it is there. With 0 workers, they run here."""
    refuse_within_import()
    if workers and scheduler:
        raise ValueError("give --workers or --scheduler, not both")
    distinct = {cell.key: cell for cell in cells}
    done = {key: outcome for key, cell in distinct.items() if (outcome := store.outcome(cell))}
    for code, count in Counter(x.row["versions"].get("code") for x in done.values()).items():
        if code in RELEASES:
            warn(
                f"{count} cells are reused as release {RELEASES[code]} stored them, without later"
                f" corrections; delete {store.folder} to run them again"
            )
    left = [cell for key, cell in distinct.items() if key not in done]

    def tell(news: str) -> None:
        update(len(done) / max(len(distinct), 1), news)

    tell(f"{len(done)} of {len(distinct)} cells were done already")
    store.prepare(left)
    outcomes: Iterable[tuple[Cell, Outcome]] = ((x, run_cell(x, store.folder)) for x in left)
    if left and scheduler:
        outcomes = on_cluster(left, store.folder, scheduler, tell)
    elif left and workers != 0:
        outcomes = on_processes(left, store.folder, workers or cores())
    for cell, outcome in outcomes:
        done[cell.key] = outcome
        if outcome.row["status"] != "failed":
            store.keep(cell, outcome)
        tell(f"{outcome.row['status']}: {cell.policy} on {cell.label}, seed {cell.seed}")
    return [done[cell.key] for cell in cells]
