"""One policy's episodes as a job, and the order in which a table's jobs are done.

A second process takes some of them. Threads would gain little, since a third of a step is Python.
That helper also compiles the engine while the first process compiles the LP, and each then finds
the other's kernels in the cache. No result depends on who does what.
"""

import os
from collections.abc import Collection, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

from baselines.bounds import LPSolution, adopt_lp, shared_lp, usual_stride
from baselines.common import (
    NotApplicable,
    Work,
    Workers,
    may_use_cores,
    no_more_threads,
    part,
    reporter,
    side_figure,
)
from baselines.evaluation.entrants import Entrant
from baselines.evaluation.one_policy import check_shape, details_of
from baselines.policies import POLICIES, Baseline, Evaluation, play, steps
from rental_env.engine import unit_counts
from rental_env.problem import Instance

_ROOM_FOR_ALL = 50_000_000  # types x periods x (products + units), up to which all are held at once
_ROOM_TO_SEND = 10_000_000  # types x periods x products, up to which both processes plan
_HELPER_PAYS = 2_000_000  # steps in all, which take some seconds
_held: list[Any] = []  # in the helper, the policies so far, so that later ones share their tables
_instances: dict[Instance, Instance] = {}  # likewise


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


class Schedule:
    """Offers `helper` the baselines that nobody named, and side figures. It only ever saves time.

    Attributes:
        refusals: Why each of the `optional` rows that has no result does not apply.
    """

    def __init__(self, rows: list[Job], optional: Collection[str], helper: Workers) -> None:
        self._first = rows[0]
        instance = rows[0].instance
        self._named = [job for job in rows if job.name not in optional]
        usual = [job for job in rows if job.name in optional]
        self._without_lp = [job for job in usual if not POLICIES[job.name].needs_lp]
        self._with_lp = [job for job in usual if job not in self._without_lp]
        self._side: list[Job] = []
        self._built: dict[Job, Any] = {}  # policies that are held share their tables
        self._offered: dict[Job, Future[Any]] = {}
        self.refusals: dict[Job, str] = {}
        cells = instance.arrival.size / usual_stride(instance)
        units = 0 if instance.routes else unit_counts(instance).sum()  # stations' DPs have no types
        self._holds_all = cells * (len(instance.products) + units) <= _ROOM_FOR_ALL
        self._sends_lp = cells * len(instance.products) <= _ROOM_TO_SEND
        long = rows[0].episodes * steps(instance) * len(usual) >= _HELPER_PAYS
        self._helper = helper if long and self._holds_all and may_use_cores() > 1 else None
        if self._helper:
            # Only this waits for the process to start, so until then any job can be taken back.
            self._helper.submit(Work(os.getpid))
        # The first needs only the engine compiled. Then come the slowest, which are last.
        self._offer(self._without_lp[:1])
        self._offer(reversed(self._without_lp[1:]))

    def lp_is_solved(self, side: list[Job]) -> None:
        self._side = side
        instance = self._first.instance
        if self._sends_lp and instance.is_its_own_truth and not self._first.forecast:
            self._offer([*side, *self._with_lp], shared_lp(instance))

    def _offer(self, jobs: Iterable[Job], lp: LPSolution | None = None) -> None:
        if self._helper:
            for job in jobs:
                self._offered[job] = self._helper.submit(Work(partial(_in_helper, job, lp)))

    def run(self) -> dict[Job, Done]:
        """This process works from the other end than the helper."""
        left = [*self._named, *self._with_lp[::-1], *self._side[::-1], *self._without_lp]
        first = self._named if self._holds_all else []  # so that a refusal precedes any episode
        share = 1 / (len(first) + len(left))
        results = {}
        with part(1):
            for job in first:
                with part(share, f"building {job.name}"):
                    self._built[job] = job.build()
            while left:
                job = self._next(left)
                left.remove(job)
                with part(share, f"running {job.name}"):
                    done = self._offered[job].result() if job in self._offered else None
                    results[job] = done if isinstance(done, Done) else self._do(job)
            reporter()(1)
        return {job: done for job, done in results.items() if done}

    def _next(self, left: list[Job]) -> Job:
        """What the helper has finished, or else what it has not begun, or else what it is doing."""
        for job in left:
            if job in self._offered and self._offered[job].done():
                return job
        for job in left:
            if job not in self._offered or self._offered[job].cancel():
                self._offered.pop(job, None)
                return job
        return left[0]

    def policy(self, job: Job) -> Any:
        return self._built[job] if job in self._built else job.build()

    def _do(self, job: Job) -> Done | None:
        if job in self._side:
            with side_figure(f"The simulation of {job.name}"):
                return job.play(job.build())
            return None
        try:
            policy = self.policy(job)
        except NotApplicable as error:
            if job in self._named:
                raise
            known = job.forecast or job.instance
            self.refusals[job] = str(error).partition(f"{known.name!r}: ")[2]
            return None
        if self._holds_all:
            self._built[job] = policy
        return job.play(policy)


def _in_helper(job: Job, lp: LPSolution | None) -> Done:
    """`lp` is the one that the job plans on, which then need not be solved again."""
    if lp:
        adopt_lp(lp)
    # Each job brings its own copy of the instance, whose arrays would be made again.
    job = replace(job, instance=_instances.setdefault(job.instance, job.instance))
    with no_more_threads():
        _held.append(job.build())
        return job.play(_held[-1])
