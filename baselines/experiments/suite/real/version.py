"""The suite `real` as a `Suite`. It reads the bookings only when something is to be played."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from baselines.experiments.suite.real import hotels, windows
from baselines.experiments.suite.versions import Suite
from rental_env.problem import Instance
from rental_env.scenarios import Task
from rental_env.support import PathLike, checked

if TYPE_CHECKING:
    import pandas

_EPISODES = 40  # of each window


@dataclass(frozen=True)
class RealSuite(Suite):
    data: PathLike | None = None  # a copy of the bookings. Without one, they are downloaded.

    credit = hotels.CREDIT
    is_replayed = True

    @property
    def tag(self) -> str:
        return f"real-v{self.version}"

    @property
    def has_references(self) -> bool:
        return True

    @property
    def all_tasks(self) -> dict[str, Task]:
        episodes = _EPISODES * self.window_count
        return {task: Task("real bookings", "", episodes) for task in hotels.HOTELS}

    @property
    def window_count(self) -> int:
        return windows.WINDOWS

    def models(self, task: str) -> tuple[Instance, ...]:
        return windows.models(task)

    def windows(self, task: str) -> tuple[Instance, ...]:
        """Each has the model of the window 52 weeks before."""
        return self._replays(task, first=self.window_count)

    def past(self, task: str) -> tuple[Instance, ...]:
        return self._replays(task, first=0)

    def _replays(self, task: str, first: int) -> tuple[Instance, ...]:
        if (task, first) not in self._made:
            share = windows.SHARES[task]
            self._made[task, first] = tuple(
                windows.replay_of(model, windows.rows_of(self._bookings, task, window), share)
                for window, model in enumerate(self.models(task), first)
            )
        return self._made[task, first]

    @cached_property
    def _made(self) -> dict[tuple[str, int], tuple[Instance, ...]]:
        return {}

    @cached_property
    def _bookings(self) -> "pandas.DataFrame":
        return hotels.bookings(self.data)


@checked
def past_replays(task: str, data: PathLike | None = None) -> list[Instance]:
    """The windows of the suite `real` that are there to train and to tune on.

    Args:
        task: "resort" or "city".
        data: A copy of the hotels' bookings. Without one, they are downloaded once.

    Returns:
        A replay of each of the 13 past windows. `gym.make` takes the whole list as its `instance`.

    Raises:
        ValueError: There is no such task, or the bookings cannot be had or are not the suite's.
    """
    return list(RealSuite(1, (task,), data).past(task))
