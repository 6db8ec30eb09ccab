"""Runs cells elsewhere, and yields each outcome as it comes. A lost worker fails one cell only."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

from baselines.common import new_worker
from baselines.evaluation import OwnCode
from baselines.experiments.sweeps.cells import Cell, Outcome, run_cell
from rental_env.support import require_extra

_LOST = "the worker process died while it ran this cell"


def on_processes(cells: list[Cell], folder: Path, workers: int) -> Iterator[tuple[Cell, Outcome]]:
    """A user's code may change anything in its process, so each of its cells gets a new one."""
    from loky import BrokenProcessPool

    waiting, idle, running = cells[::-1], list[Any](), dict[Any, tuple[Cell, Any]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                reused = idle and not isinstance(waiting[-1].entrant, OwnCode)
                pool = idle.pop() if reused else new_worker()
                try:
                    future = pool.submit(run_cell, waiting[-1], folder)
                except BrokenProcessPool:  # it died between two cells
                    pool.shutdown(kill_workers=True)
                else:
                    running[future] = waiting.pop(), pool
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                cell, pool = running.pop(future)
                if future.exception() or isinstance(cell.entrant, OwnCode):
                    pool.shutdown(kill_workers=True)
                else:
                    idle.append(pool)
                yield cell, _outcome(cell, future, BrokenProcessPool)
    finally:
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown(kill_workers=True)


def _outcome(cell: Cell, future: Any, lost: type[Exception]) -> Outcome:
    try:
        return future.result()
    except lost:
        return Outcome(cell.row("failed", _LOST))
    except Exception as error:
        return Outcome(cell.row("failed", f"{type(error).__name__}: {error}"))


def _on_dask_worker(cell: Cell, folder: Path) -> Outcome:
    """Such a worker outlives a sweep, and runs cells on threads. A user's code must do neither."""
    if not isinstance(cell.entrant, OwnCode):
        return run_cell(cell, folder)
    multiprocessing.current_process().daemon = False  # or it could start no process
    ((_, outcome),) = on_processes([cell], folder, 1)
    return outcome


def on_cluster(
    cells: list[Cell], folder: Path, scheduler: str, tell: Callable[[str], None]
) -> Iterator[tuple[Cell, Outcome]]:
    """Dask moves a lost worker's cells to another, and gives up on those that lose too many."""
    require_extra("cluster", "distributed")
    from distributed import Client, KilledWorker, as_completed

    with Client(scheduler, timeout=20, set_as_default=False) as client:
        batches = [cells]
        while batches:
            batch = batches.pop(0)
            running = {client.submit(_on_dask_worker, x, folder, pure=False): x for x in batch}
            finished = as_completed(list(running), loop=client.loop)
            while running:
                future = _next_finished(finished, client, tell)
                cell = running.pop(future)
                outcome = _outcome(cell, future, KilledWorker)
                killed = future.status == "error" and isinstance(future.exception(), KilledWorker)
                future.release()
                # Dask also blames cells that only waited on that worker, so try each alone.
                if killed and len(batch) > 1:
                    batches.append([cell])
                else:
                    yield cell, outcome


def _next_finished(finished: Any, client: Any, tell: Callable[[str], None]) -> Any:
    """Wait as long as it takes, since a cluster's workers may be in a job queue, but say so."""
    polls, deserted = 0, False
    while not finished.has_ready():
        time.sleep(0.05)
        polls += 1
        if polls % 40 == 0 and deserted != (not client.scheduler_info(n_workers=1)["workers"]):
            deserted = not deserted
            tell("waiting: the scheduler has no workers" if deserted else "a worker has joined")
    return next(finished)
