"""Shows how far a command is, on standard error."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from baselines.common import Update, listening
from rental_env.support import printable

_FIRST_ESTIMATE = 2.0  # seconds before the time left is shown
_BETWEEN_LINES = 10.0  # seconds
_BETWEEN_TICKS = 1.0  # seconds
_ENOUGH_DONE = 0.25  # of the work. Before that, compiling or one slow step makes any estimate wild.
_OUT_OF_DATE = 5.0  # seconds without progress, after which the time left is unknown


@contextlib.contextmanager
def progress_bar(quiet: float = 0.0) -> Iterator[Update]:
    """A bar on a terminal, with the time left. Elsewhere, a line now and then.

    A new label gets a line, unless the last line or the start is under `quiet` seconds old. A step
    that reports nothing for long is still shown to be running.
    """
    display = _Display(quiet)
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(_BETWEEN_TICKS):
            display.show()

    ticker = threading.Thread(target=tick, daemon=True)
    with display.bar if display.console.is_terminal else contextlib.nullcontext():
        ticker.start()
        try:
            yield display.update
        finally:
            finished.set()
            ticker.join()


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """For work that reports its own. What is quick stays silent."""
    with progress_bar(quiet=_FIRST_ESTIMATE) as update, listening(update):
        yield


class _Display:
    def __init__(self, quiet: float) -> None:
        self.console = Console(stderr=True)
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[left]}"),
            console=self.console,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task("", total=1, left="")
        self._quiet = quiet
        self._lock = threading.Lock()
        self._began = self._spoke = self._moved = time.monotonic()
        self._done = 0.0
        self._done_at_first = math.inf  # above 0 for work that was resumed
        self._label = ""
        self._said: set[str] = set()

    def update(self, done: float, label: str) -> None:
        if done != self._done:
            self._moved = time.monotonic()
        self._done_at_first = min(self._done_at_first, done)
        self._done = done
        self._label = printable(label)
        self.show()

    def show(self) -> None:
        with self._lock:
            now = time.monotonic()
            left = self._time_left(now)
            self.bar.update(self._task, completed=self._done, description=self._label, left=left)
            wait = _BETWEEN_LINES if self._label in self._said else self._quiet
            if self._label and now - self._spoke >= wait and not self.console.is_terminal:
                words = f"{self._label}, {left}" if left else self._label
                self.console.out(f"[{self._done:4.0%}] {words}", highlight=False)
                self._spoke = now
                self._said.add(self._label)

    def _time_left(self, now: float) -> str:
        if now - self._moved > _OUT_OF_DATE:
            return f"{_in_words(now - self._began)} so far"
        done, first = self._done, self._done_at_first
        far_enough = first + _ENOUGH_DONE * (1 - first) <= done < 1
        if not far_enough or now - self._began <= _FIRST_ESTIMATE:
            return ""
        return f"about {_in_words((now - self._began) * (1 - done) / (done - first))} left"


def _in_words(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 90 else f"{seconds / 60:.0f} min"
