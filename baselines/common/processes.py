"""Worker processes. They may start their own, and do not import the caller's script again."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from typing import Any

_BETWEEN_LOOKS = 0.2  # seconds, at whether the parent is still there


def new_worker() -> Any:
    """A pool of one process, since a pool gives up on all its tasks when one process dies."""
    from loky import ProcessPoolExecutor

    # Tasks differ in size, which loky would take for a leak.
    patient = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
    return ProcessPoolExecutor(1, initializer=_settle_in, initargs=(os.getpid(),), env=patient)


def _settle_in(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers itself
    # As in a new interpreter. A policy's own processes would not know loky's method.
    multiprocessing.set_start_method(None, force=True)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """Neither a worker nor what it has started outlives a parent that was killed."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_BETWEEN_LOOKS)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)
