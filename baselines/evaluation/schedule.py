"""Which process does which of a table's jobs, and in what order. No result depends on it."""

import itertools
from collections.abc import Collection
from typing import Any

from baselines.bounds import shared_lp, usual_stride
from baselines.common import NotApplicable, may_use_cores, part, reporter, side_figure
from baselines.evaluation.jobs import Done, Helper, Job
from baselines.policies import POLICIES, steps
from rental_env.engine import unit_counts

_ROOM_FOR_ALL = 50_000_000  # types x periods x (products + units), up to which all are held at once
_HELPER_PAYS = 2_000_000  # steps in all, which take some seconds


class Schedule(Helper):
    """Only baselines that nobody named, and side figures, go to the helper.

    Attributes:
        done: The jobs that have a result.
        refusals: Why each of the `optional` rows that has none does not apply.
    """

    def __init__(self, rows: list[Job], optional: Collection[str]) -> None:
        self._first, instance = rows[0], rows[0].instance
        self._named = [job for job in rows if job.name not in optional]
        usual = [job for job in rows if job.name in optional]
        self._early = [job for job in usual if not POLICIES[job.name].needs_lp]
        self._late = [job for job in usual if job not in self._early]
        self._side: list[Job] = []
        self._built: dict[Job, Any] = {}  # policies that are held share their tables
        self.done, self.refusals = dict[Job, Done](), dict[Job, str]()
        cells = instance.arrival.size / usual_stride(instance)
        self._roomy = cells * (unit_counts(instance) + 1).sum() <= _ROOM_FOR_ALL
        long = rows[0].episodes * steps(instance) * len(usual) >= _HELPER_PAYS
        super().__init__(long and self._roomy and may_use_cores() > 1)
        # The first needs only the engine compiled. The catalogue ends in the slowest.
        self.offer(self._early[:1] + self._early[:0:-1])

    def lp_is_solved(self, side: list[Job]) -> None:
        self._side, instance = side, self._first.instance
        if not (self._first.forecast or instance.forecast_error):
            self.offer([*side, *self._late], shared_lp(instance))

    def run(self) -> dict[Job, Done]:
        """This process works from the other end than the helper."""
        left = [*self._named, *self._late[::-1], *self._side[::-1], *self._early]
        first = self._named if self._roomy else []  # so that a refusal precedes any episode
        share = 1 / (len(first) + len(left))
        with part(1):
            for job in first:
                with part(share, f"building {job.name}"):
                    self._built[job] = job.build()
            while left:
                # What the helper has finished, or else what it has not begun, or else wait for it.
                ready = itertools.chain(
                    filter(self.has_finished, left), filter(self.take_back, left)
                )
                left.remove(job := next(ready, left[0]))
                with part(share, f"running {job.name}"):
                    if done := self.result(job):
                        self.done[job] = done
                    else:
                        self.do(job)
            reporter()(1)
        return self.done

    def policy(self, job: Job) -> Any:
        return self._built[job] if job in self._built else job.build()

    def do(self, job: Job) -> None:
        """Here and now. A side figure may fail."""
        if job in self._side:
            with side_figure(f"The simulation of {job.name}"):
                self.done[job] = job.play(job.build())
            return
        try:
            policy = self.policy(job)
        except NotApplicable as error:
            if job in self._named:
                raise
            known = job.forecast or job.instance
            self.refusals[job] = str(error).partition(f"{known.name!r}: ")[2]
            return
        if self._roomy:
            self._built[job] = policy
        self.done[job] = job.play(policy)
