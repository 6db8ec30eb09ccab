"""Runs cells elsewhere, and yields each outcome as it comes. A lost worker fails one cell only."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import wait
from typing import Any

from baselines.experiments.sweeps.cells import Cell, Outcome, run_cell
from rental_env.support import require_extra

_LOST = "the worker process died while it ran this cell"


def on_processes(cells: list[Cell], workers: int) -> Iterator[tuple[Cell, Outcome]]:
    # The standard pools give up on every running task when one worker dies.
    context, waiting = multiprocessing.get_context("spawn"), cells[::-1]
    processes: dict[Any, Any] = {}
    running: dict[Any, Cell] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                pipe = next((pipe for pipe in processes if pipe not in running), None)
                if pipe is None:
                    pipe, far_end = context.Pipe()
                    processes[pipe] = context.Process(target=_serve, args=(far_end,), daemon=True)
                    processes[pipe].start()
                    far_end.close()
                running[pipe] = waiting.pop()
                try:
                    pipe.send(running[pipe])
                except OSError:
                    processes[pipe].kill()  # reported below, as its pipe ends
            ready: list[Any] = wait(list(running))
            for pipe in ready:
                cell = running.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    _stop(pipe, processes.pop(pipe))
                    outcome = Outcome(cell.row("failed", _LOST))
                yield cell, outcome
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _stop(pipe: Any, process: Any) -> None:
    process.kill()
    process.join()
    pipe.close()


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the sweep stops its workers itself
    threading.Thread(target=_follow_parent, daemon=True).start()
    while True:
        try:
            cell = pipe.recv()
        except EOFError:
            return
        pipe.send(run_cell(cell))


def _follow_parent() -> None:
    """Do not outlive a sweep that was killed."""
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def on_cluster(
    cells: list[Cell], scheduler: str, tell: Callable[[str], None]
) -> Iterator[tuple[Cell, Outcome]]:
    """Dask moves a lost worker's cells to another, and gives up on those that lose too many."""
    require_extra("cluster", "distributed")
    from distributed import Client, KilledWorker, as_completed

    with Client(scheduler, timeout=20, set_as_default=False) as client:
        batches = [cells]
        while batches:
            batch = batches.pop(0)
            futures = {client.submit(run_cell, cell, pure=False): cell for cell in batch}
            finished = as_completed(list(futures), loop=client.loop)
            while futures:
                future = _next_finished(finished, client, tell)
                cell = futures.pop(future)
                try:
                    outcome = future.result()
                except KilledWorker:
                    # Dask also blames cells that only waited on that worker, so try each alone.
                    if len(batch) > 1:
                        batches.append([cell])
                        continue
                    outcome = Outcome(cell.row("failed", _LOST))
                except Exception as error:
                    outcome = Outcome(cell.row("failed", f"{type(error).__name__}: {error}"))
                finally:
                    future.release()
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
