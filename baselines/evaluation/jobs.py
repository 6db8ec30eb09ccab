"""One policy's episodes as a job, and a second process that takes some of a table's jobs.

Threads would gain little, since a third of a step is Python. The helper also compiles the engine
while the first process compiles the LP, and each then finds the other's kernels in the cache.
"""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Iterable
from concurrent import futures
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from baselines.bounds import LPSolution, adopt_lp
from baselines.common import new_worker, no_more_threads, part
from baselines.evaluation.entrants import Entrant
from baselines.evaluation.one_policy import check_shape, details_of
from baselines.policies import Baseline, Evaluation, play
from rental_env.problem import Instance

_held: list[Any] = []  # in the helper, the policies so far, so that later ones share their tables


class Done(NamedTuple):
    result: Evaluation
    details: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Job:
    name: str
    entrant: Entrant
    instance: Instance
    forecast: Instance | None  # what the policy is built on and observes, if not the instance
    episodes: int
    seed: int
    measure: Literal["stock", "offers", None]

    def is_of(self, baseline: str) -> bool:
        """Whether it plays that baseline, with whatever options."""
        return isinstance(self.entrant, Baseline) and self.entrant.name == baseline

    def build(self) -> Any:
        with part(0.5, f"building {self.name}"):
            policy = self.entrant.build(self.forecast or self.instance, self.seed)
        return check_shape(policy, self.instance)

    def play(self, policy: Any) -> Done:
        with part(0.5, f"running {self.name}"):
            settings = self.episodes, self.seed, None, self.forecast, self.measure
            return Done(play(policy, self.instance, *settings), details_of(policy))


class Helper:
    """Works through the jobs that it is offered, unless they are taken back first.

    It only ever saves time. A job that fails there, for any reason, is left for the caller to do.
    """

    def __init__(self, wanted: bool) -> None:
        self._waiting: deque[tuple[Job, LPSolution | None] | None] = deque()
        self._started: dict[Job, Future[Done | None]] = {}
        self._turn, self._wanted = threading.Condition(), wanted
        self._pool: Any = None

    def __enter__(self) -> Self:
        if self._wanted:
            with contextlib.suppress(Exception):  # as in a process that may have no children
                self._pool = new_worker()
                ready = self._pool.submit(_prepare)
                threading.Thread(target=self._feed, args=(ready,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._turn:
            self._waiting = deque([None])
            self._turn.notify()
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def offer(self, jobs: Iterable[Job], lp: LPSolution | None = None) -> None:
        """`lp` is the one that they plan on, which then need not be solved again."""
        with self._turn:
            self._waiting.extend((job, lp) for job in jobs)
            self._turn.notify()

    def take_back(self, job: Job) -> bool:
        """Whether the job is the caller's to do, as the helper has not begun it."""
        with self._turn:
            self._waiting = deque(x for x in self._waiting if x is None or x[0] is not job)
            return job not in self._started

    def has_finished(self, job: Job) -> bool:
        return job in self._started and self._started[job].done()

    def result(self, job: Job) -> Done | None:
        """Waits for it. None if the job was taken back, or failed."""
        return self._started[job].result() if job in self._started else None

    def _feed(self, ready: Future[None]) -> None:
        futures.wait([ready])  # until then, the caller may take back any job
        while True:
            with self._turn:
                self._turn.wait_for(lambda: self._waiting)
                if (waiting := self._waiting.popleft()) is None:
                    return
                outcome = self._started[waiting[0]] = Future()
            try:
                outcome.set_result(self._pool.submit(_do, *waiting).result())
            except BaseException:
                outcome.set_result(None)


def _prepare() -> None:
    logging.disable()  # the first process says the same


def _do(job: Job, lp: LPSolution | None) -> Done:
    if lp:
        adopt_lp(lp)
    with no_more_threads():
        _held.append(policy := job.build())
        return job.play(policy)
