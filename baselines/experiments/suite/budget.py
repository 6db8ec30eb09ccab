"""Counts a learner's steps and notes its aids, in whichever threads and processes it takes them.

Each process writes to a file of its own in one folder, so none waits for another.
"""

import os
import threading
from pathlib import Path

import numpy as np

from rental_env.support import Floats

STEPS = 2_000_000  # for each task and run
BUDGETS = 20_000, 200_000, STEPS  # at which the learners' results ship
AIDS = "forecast", "oracle", "planner"
_POINTS = 20  # of a learning curve
_BETWEEN_READS = 4096  # steps, after which the other processes' counts are read again
_STEPS, _EPISODES, _REVENUE = range(3)  # the rows of a file, which has a column for each point


class OutOfSteps(ValueError):
    """The step was not taken. A learner may catch this, and return what it has."""


class _Tally:
    """This process's file."""

    def __init__(self, folder: Path) -> None:
        file = folder / f"{os.getpid()}-{id(self)}.tally"
        self.rows = np.asarray(np.memmap(file, np.float64, "w+", shape=(3, _POINTS)))
        self.lock = threading.Lock()
        self.known = 0
        self.unread = _BETWEEN_READS


_tallies: dict[tuple[Path, int], _Tally] = {}


class Budget:
    """Copies of it, pickled or not, all draw on the same steps."""

    def __init__(self, folder: Path, steps: int) -> None:
        self._folder = folder
        self._noted = set[str]()
        self.steps = steps

    @property
    def _tally(self) -> _Tally:
        place = self._folder, os.getpid()
        if place not in _tallies:
            if not self._folder.is_dir():
                raise OutOfSteps("learning is over, so its environments take no more steps")
            _tallies.setdefault(place, _Tally(self._folder))
        return _tallies[place]

    def _totals(self) -> Floats:
        files = (np.fromfile(file) for file in self._folder.glob("*.tally"))
        return sum((x.reshape(3, -1) for x in files if x.size == 3 * _POINTS), np.zeros((3, 1)))

    @property
    def spent(self) -> int:
        return int(self._totals()[_STEPS].sum())

    def spend(self, steps: int) -> None:
        tally = self._tally
        with tally.lock:
            if tally.unread >= _BETWEEN_READS:
                tally.known = self.spent
                tally.unread = 0
            if tally.known + steps > self.steps:
                (self._folder / "refused").touch()  # a worker's error may not reach its parent
                raise self.refusal()
            tally.known += steps
            tally.unread += steps
            tally.rows[_STEPS, self._point(tally)] += steps

    @property
    def has_refused(self) -> bool:
        return (self._folder / "refused").exists()

    def refusal(self) -> OutOfSteps:
        return OutOfSteps(
            f"a learner has {self.steps:,} steps a task, and this one asked for more. Each copy"
            " of a vector environment counts, and Stable-Baselines3 rounds up to whole rollouts."
            " `make_env.steps_left` says how many there are, and they may run out in mid-episode"
        )

    def note_aid(self, aid: str) -> None:
        if aid not in self._noted and self._folder.is_dir():
            (self._folder / aid).touch()
            self._noted.add(aid)

    def aids(self) -> set[str]:
        return {aid for aid in AIDS if (self._folder / aid).exists()}

    def record(self, revenues: Floats) -> None:
        """Of episodes that have just ended."""
        tally = self._tally
        with tally.lock:
            tally.rows[_EPISODES:, self._point(tally)] += len(revenues), revenues.sum()

    def _point(self, tally: _Tally) -> int:
        return max(tally.known - 1, 0) * _POINTS // self.steps

    def curve(self) -> list[tuple[int, float]]:
        """Steps, and the mean revenue of the episodes that ended since the point before."""
        _, episodes, revenue = self._totals()
        return [
            (self.steps * (k + 1) // _POINTS, round(float(revenue[k] / episodes[k]), 2))
            for k in np.flatnonzero(episodes).tolist()
        ]

    def close(self) -> None:
        _tallies.pop((self._folder, os.getpid()), None)
