"""`baselines.suite`"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from baselines.experiments.suite.budget import STEPS
from baselines.experiments.suite.choosing import suite_of
from baselines.experiments.suite.contest import Contest
from baselines.experiments.suite.leaderboard import Leaderboard
from rental_env.support import Flag, PathLike, Positive, Seed, checked

if TYPE_CHECKING:
    import pandas


@checked
def suite(
    policies: Any = (),
    quick: Flag = False,
    seeds: Positive = 1,
    *,
    version: Annotated[Positive, Field(le=2)] | Literal["real"] = 1,
    learners: Any = (),
    steps: Annotated[Positive, Field(le=STEPS)] = STEPS,
    tasks: str | Sequence[str] = (),
    instance_seed: Seed | None = None,
    episode_seed: Seed | None = None,
    data: PathLike | None = None,
    workers: Positive | None = None,
    scheduler: str | None = None,
    cells: PathLike | None = None,
    resume: Flag = False,
) -> "pandas.DataFrame":
    """Score policies on the suite's tasks, beside the baselines.

    Args:
        policies: The planners, which are given each task's instance. A list of anything that
            `compare` takes, or a dict of them by the names to show. Text may hold `{task}` and
            `{seed}`, or be "train:" with a sweep's options. In a dict, a value may be a list of
            training runs, or a dict by task.
        quick: Play a fifth of the episodes.
        seeds: How many runs of each policy, with the seeds from 0. `{seed}` in a file's name takes
            those on disk instead.
        version: Of the suite. Use 2 for new work, or "real" for replays of two hotels' bookings.
        learners: A list or a dict of functions `learn(make_env, seed)`, or of files that define
            one. They get only each task's environment. Version 1 takes none.
        steps: What a learner may take on each task. At 20,000 and 200,000, the shipped learners'
            rows are those of the same budget.
        tasks: Score every row on these tasks alone. By default, on all.
        instance_seed: Generate other instances of version 2's tasks, to tune on or to check a
            claim. `greedy` and the reference are played on them once, and kept.
        episode_seed: Play fresh episodes of this seed, to check a claim.
        data: For "real", a copy of the bookings. Without one, they are downloaded once.
        workers: Local processes, for the policies that are named by text. By default, all runs
            take turns in this one.
        scheduler: The address of a Dask scheduler to use instead.
        cells: The folder that keeps finished runs. By default, one in the user's cache.
        resume: Reuse the finished runs of your own code too. By default they run again, since
            what they read may have changed. Those of a function or an object are kept only until a
            call finishes with no failure.

    Returns:
        The leaderboard, best first: each policy's `name` and `score`, the `low` and `high` ends of
        its 95% interval, whether it is a `yardstick`, and a column for each task. Then come the
        plain `mean` of those, whether it is further `above_bound` than luck explains, its `track`,
        its `seeds` and whether those are `few_seeds`. Version 2 adds the interquartile mean, `iqm`,
        and a learner's `aids` and the `cpu_seconds` of its training. "real" also adds the
        `share_of_hindsight`.
        `attrs["report"]` has all that `rental-env suite --json` prints.

    Raises:
        ValueError: A policy or an argument is not valid, or a run failed. After a failed run,
            the error's `table` is the leaderboard, with that run counted as not played.
    """
    chosen = (tasks,) if isinstance(tasks, str) else tuple(tasks)
    rules = suite_of(version, chosen, instance_seed, data), quick, seeds, episode_seed, steps
    contest = Contest(*rules, workers or 0, scheduler, cells, resume)
    board = contest.leaderboard(policies, learners, lambda *_: None)
    if board.failures:
        raise FailedRun(board.failures[0], _table(board))
    return _table(board)


class FailedRun(ValueError):
    """Its `table` is the leaderboard, in which each run that failed counts as not played."""

    def __init__(self, reason: str, table: Any = None) -> None:
        super().__init__(reason)
        self.table = table
        self.add_note("The other runs are in this error's `table`, and `resume=True` reuses them.")


def _table(board: Leaderboard) -> "pandas.DataFrame":
    import pandas  # slow to import

    first = "name", "score", "low", "high", "yardstick"
    last = ["mean", "above_bound", "track", "seeds", "few_seeds"]
    last += ["iqm", "aids", "cpu_seconds", "share_of_hindsight"]  # which only some rows have
    table = pandas.DataFrame(
        {key: row[key] for key in first}
        | row["tasks"]
        | {key: row[key] for key in last if key in row}
        for row in board.rows
    )
    table.attrs["report"] = board.to_dict()
    return table
