"""Runs work in other processes: on this machine with loky, or on a cluster with Dask.

`compare`, sweeps and the suite all come here. A worker that dies fails only the work that it had.
When a worker ends, for whatever reason, so does every process that it started.
"""

import contextlib
import multiprocessing
import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

from rental_env.support import require_extra

# Names a worker's own folder. Processes inherit it, so it also marks all that the worker started.
_SCRATCH_VARIABLE = "RENTAL_ENV_SCRATCH"
_POLL_SECONDS = 0.05
_EXIT_SECONDS = 10.0  # that a worker gets to close its files and run its exit handlers
_QUIET_SECONDS = 2.0  # without a result, after which we ask whether a cluster has workers
_starting = threading.Lock()


@dataclass(frozen=True, eq=False)
class Work:
    call: Callable[[], Any]
    fresh: bool = False  # whether it needs a process to itself, as a user's code does


class Failure(NamedTuple):
    """Takes the place of a result if the work raised an error, or its process died."""

    reason: str

    @staticmethod
    def of(error: BaseException) -> "Failure":
        return Failure(f"{type(error).__name__}: {error}")


_DIED = Failure("the worker process died while it ran this cell")
OnResult = Callable[[Work, Any], None]  # given a result or a `Failure`, perhaps twice after Ctrl-C


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that is removed even if the worker that made it is killed."""
    within = os.environ.get(_SCRATCH_VARIABLE)
    return tempfile.TemporaryDirectory(dir=within, ignore_cleanup_errors=True)


def run_on_processes(work: Sequence[Work], keep: OnResult, workers: int) -> None:
    with Workers(workers) as local:
        _collect(local.submit, work, lambda one, future: keep(one, future.result()))


def run_on_cluster(
    work: Sequence[Work], keep: OnResult, scheduler: str, tell: Callable[[str], None]
) -> None:
    """Wait as long as it takes, since a cluster's workers may be in a job queue, but `tell` so."""
    require_extra("cluster", "distributed")
    from distributed import Client, KilledWorker

    batches = [list(work)]  # the first is running, and any others are single retries
    was_empty = False

    def take(one: Work, future: Future[Any]) -> None:
        error = futures.CancelledError() if future.cancelled() else future.exception()
        if error is None:
            result, output, errors = future.result()
            sys.stdout.write(output)
            sys.stderr.write(errors)
            keep(one, result)
        elif not isinstance(error, KilledWorker):
            keep(one, Failure.of(error))
        elif len(batches[0]) > 1:
            batches.append([one])  # Dask also blames work that only waited on the lost worker
        else:
            keep(one, _DIED)

    def look_for_workers() -> None:
        nonlocal was_empty
        is_empty = not client.scheduler_info(n_workers=1)["workers"]
        if is_empty != was_empty:
            tell("waiting: the scheduler has no workers" if is_empty else "a worker has joined")
        was_empty = is_empty

    with Client(scheduler, timeout=20, set_as_default=False) as client:
        submit = partial(client.get_executor(pure=False).submit, _on_dask_worker, Path.cwd())
        while batches:
            _collect(submit, batches[0], take, look_for_workers)
            del batches[0]


def _on_dask_worker(folder: Path, work: Work) -> tuple[Any, str, str]:
    """The result, and what was printed. A user's code must not change a worker that outlives it."""
    from distributed import get_worker
    from distributed.worker import thread_state

    if not work.fresh:
        return work.call(), "", ""
    multiprocessing.current_process().daemon = False  # or it could start no process
    task = get_worker().state.tasks[thread_state.key]
    with scratch_folder() as logs:
        with Workers(1, partial(_as_if_at_the_client, folder, Path(logs))) as local:
            future = local.submit(work)
            while not future.done() and task.state != "cancelled":
                time.sleep(_POLL_SECONDS)
        output, errors = (Path(logs, name) for name in ("1", "2"))
        return future.result(), _text_of(output), _text_of(errors)


def _as_if_at_the_client(folder: Path, logs: Path) -> None:
    for stream in 1, 2:
        os.dup2(os.open(logs / str(stream), os.O_WRONLY | os.O_CREAT), stream)
    with contextlib.suppress(OSError):  # the machines may share no disk
        os.chdir(folder)


def _text_of(log: Path) -> str:
    return log.read_text(errors="replace") if log.exists() else ""


def _collect(
    submit: Callable[[Work], Future[Any]],
    work: Sequence[Work],
    take: Callable[[Work, Future[Any]], None],
    when_quiet: Callable[[], None] = lambda: None,
) -> None:
    """Take each result as it comes. Those that have come are taken even after Ctrl-C."""
    running: dict[Future[Any], Work] = {}
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    try:
        for one in work:
            future = submit(one)
            running[future] = one
            future.add_done_callback(finished.put)
        while running:
            try:
                future = finished.get(timeout=_QUIET_SECONDS)
            except queue.Empty:
                when_quiet()
                continue
            take(running[future], future)
            del running[future]
    except KeyboardInterrupt:
        for future, one in running.items():
            if future.done():
                take(one, future)
        raise


class Workers:
    """Up to `count` local processes, which start when there is work and first call `prepare`."""

    def __init__(self, count: int, prepare: Callable[[], Any] = lambda: None) -> None:
        self._prepare = prepare
        self._threads = futures.ThreadPoolExecutor(count)  # each waits on one process
        self._idle: queue.SimpleQueue[_Process] = queue.SimpleQueue()
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().stop()

    def submit(self, work: Work) -> Future[Any]:
        """Work that has not begun can be taken back, by cancelling its future."""
        future: Future[Any] = Future()
        queued = self._threads.submit(self._do, work, future)
        queued.add_done_callback(lambda _: future.cancel())  # if it was dropped before it began
        return future

    def _do(self, work: Work, future: Future[Any]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        process = None
        try:
            process = self._process_for(work)
            result = process.run(work, self._stop)
        except Exception as error:
            result = Failure.of(error)
        if process and not work.fresh and result is not _DIED:
            self._idle.put(process)
            process = None
        future.set_result(result)  # before a slow exit could lose it
        if process:
            process.stop(grace=0 if result is _DIED else _EXIT_SECONDS)

    def _process_for(self, work: Work) -> "_Process":
        with contextlib.suppress(queue.Empty):
            idle = self._idle.get_nowait()
            if idle.is_alive() and not work.fresh:
                return idle
            idle.stop()  # so that no more than `count` hold memory
        return _Process(self._prepare)


class _Process:
    """One of loky's processes. Unlike Python's own, it does not run the caller's script again."""

    def __init__(self, prepare: Callable[[], Any]) -> None:
        from loky import wrap_non_picklable_objects
        from loky.backend import get_context, resource_tracker

        self._wrap = partial(wrap_non_picklable_objects, keep_wrapper=False)
        context = get_context("loky")
        self._pipe, theirs = context.Pipe()
        self._scratch = tempfile.mkdtemp("", "rental-env-", os.environ.get(_SCRATCH_VARIABLE))
        with _starting, contextlib.closing(theirs):
            # Otherwise a user's random.py in the current folder would stand in for Python's.
            usual = os.environ.get("PYTHONSAFEPATH", "")
            os.environ["PYTHONSAFEPATH"] = "1"
            try:
                resource_tracker.register(self._scratch, "folder")  # in case we are killed
                self._process = context.Process(
                    target=_serve,
                    args=(theirs, os.getpid(), usual, self._wrap(prepare)),
                    env={_SCRATCH_VARIABLE: self._scratch},
                )
                self._process.start()
            finally:
                _restore_safe_path(usual)
        self.is_alive = self._process.is_alive

    def run(self, work: Work, stop: threading.Event) -> Any:
        """A dead worker's children may hold its pipe open, so we watch the process itself."""
        try:
            self._pipe.send(self._wrap(work.call))
            while self.is_alive() and not stop.is_set() and not self._pipe.poll(_POLL_SECONDS):
                pass
            return self._pipe.recv() if self._pipe.poll() else _DIED
        except (EOFError, ConnectionError):
            return _DIED

    def stop(self, grace: float = 0) -> None:
        """The process has `grace` seconds to end by itself."""
        from loky.backend import resource_tracker

        deadline = time.monotonic() + grace
        family = _family_of(self._process.pid) if self.is_alive() else set()
        with contextlib.suppress(OSError):
            self._pipe.send_bytes(b"")  # an empty message tells it to end
        while self.is_alive() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        _clean_up(self._scratch, family)
        self._process.join()
        self._pipe.close()
        resource_tracker.unregister(self._scratch, "folder")


def _restore_safe_path(usual: str) -> None:
    os.environ["PYTHONSAFEPATH"] = usual
    if not usual:
        del os.environ["PYTHONSAFEPATH"]


def _serve(pipe: Any, parent: int, safe_path: str, prepare: Callable[[], Any]) -> None:
    """The whole life of a worker. It is set up as the command's own process would be."""
    _restore_safe_path(safe_path)
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent stops its workers itself
    for name in {"SIGTERM", "SIGHUP"} & vars(signal).keys():
        signal.signal(vars(signal)[name], partial(_end_on_signal, os.getpid()))
    multiprocessing.set_start_method(None, force=True)  # a policy's processes do not know loky's
    settings = vars(multiprocessing.current_process())["_config"]
    settings["tempdir"] = os.environ[_SCRATCH_VARIABLE]  # for the sockets of a fork server
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(line_buffering=True, errors="backslashreplace")
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    prepare()
    with contextlib.suppress(EOFError, ConnectionError):
        while message := pipe.recv_bytes():
            try:
                pipe.send(pickle.loads(message)())
            except Exception as error:
                pipe.send(Failure.of(error))
    vars(threading)["_shutdown"]()  # as Python does first, or a policy's idle pool holds us up


def _follow(parent: int) -> None:
    """Neither a worker nor what it has started outlives a parent that was killed."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    _end_on_signal(os.getpid(), signal.SIGTERM)


def _end_on_signal(worker: int, number: int, *_: object) -> None:
    if os.getpid() == worker:  # and not a fork of it, which inherits this handler
        _clean_up(os.environ[_SCRATCH_VARIABLE], _family_of(worker))
    os._exit(128 + number)


def _family_of(pid: int) -> set[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return {psutil.Process(pid), *psutil.Process(pid).children(recursive=True)}
    return set()


def _clean_up(scratch: str, family: set[psutil.Process]) -> None:
    """End a worker and all that it started, apart from this process, and remove its folder."""
    for process in psutil.process_iter():  # a dead worker's children have another parent by now
        with contextlib.suppress(psutil.Error):
            if process.environ().get(_SCRATCH_VARIABLE, "").startswith(scratch):
                family.add(process)
    for process in family - {psutil.Process()}:
        with contextlib.suppress(psutil.Error):
            process.kill()
    shutil.rmtree(scratch, ignore_errors=True)
