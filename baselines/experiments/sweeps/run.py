"""Runs the cells of a sweep that are not yet on disk, and writes the table."""

from codecs import BOM_UTF8
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from baselines.common import (
    Failure,
    Update,
    Work,
    cores,
    far_above,
    run_on_cluster,
    run_on_processes,
    warn_above_bound,
)
from baselines.evaluation import refuse_within_import, write_csv
from baselines.experiments.sweeps.cells import Cell, Outcome, run_cell, source_of
from baselines.experiments.sweeps.store import Store
from baselines.experiments.sweeps.sweep_file import read_cells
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
    cells = read_cells(file)
    store = Store(out.with_name(f"{out.name}.cells"), resume)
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
    done = store.finished(distinct.values())
    left = {
        Work(partial(run_cell, cell, store.folder), fresh=cell.is_own): cell
        for key, cell in distinct.items()
        if key not in done
    }

    def tell(news: str) -> None:
        update(len(done) / max(len(distinct), 1), news)

    def keep(work: Work, result: Outcome | Failure) -> None:
        cell = left[work]
        if isinstance(result, Failure):
            result = Outcome(cell.row("failed", result.reason))
        store.keep(cell, result)
        done[cell.key] = result
        tell(f"{result.row['status']}: {cell.policy} on {cell.label}, seed {cell.seed}")

    tell(f"{len(done)} of {len(distinct)} cells were done already")
    store.prepare(left.values())
    travelling = [work for work, cell in left.items() if cell.travels]
    try:
        if travelling and scheduler:
            run_on_cluster(travelling, keep, scheduler, tell)
        elif workers != 0:
            run_on_processes(travelling, keep, workers or cores())
        for work, cell in left.items():
            if cell.key not in done:
                keep(work, work.call())
    finally:
        _settle_objects(list(distinct.values()), done, store)
    return [done[cell.key] for cell in cells]


def _settle_objects(cells: list[Cell], done: dict[str, Outcome], store: Store) -> None:
    """The cells of Python objects are kept only for a call that takes up an unfinished one."""
    objects = [cell for cell in cells if not cell.travels and cell.key in done]
    if all(cell.key in done and not done[cell.key].has_failed for cell in cells):
        store.forget(objects)
        return
    for cell in objects:  # one that counts or logs has changed since the call began
        store.keep(replace(cell, source=source_of(cell.entrant)), done[cell.key])
