"""The suite `real`: how long a quick run takes, and what its rows are worth to a learner."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from baselines.experiments.suite import Contest
from baselines.experiments.suite.leaderboard import ENOUGH_SEEDS
from baselines.experiments.suite.real import RealSuite
from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure, data_file, process
from rental_env import Instance, load_instance

_CHEAP_POLICY = Path(__file__).parents[1] / "examples" / "own_policy.py"
_LEARNERS = "evolve", "values"


class _OnTheModels(RealSuite):
    def past(self, task: str) -> tuple[Instance, ...]:
        return self.models(task)


def _quick_run(data: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cells:
        command = "-m", "baselines.cli", "suite", "real", "--quick", f"--data={data}"
        flags = f"--policy={_CHEAP_POLICY}", f"--cells={cells}"
        process(*command, *flags)  # which fills the kernels' cache
        taken, _, _ = process(*command, *flags)
    dense = dense_simplex(load_instance(CASES / "rental-k3.json"))[1]
    yield Figure("suite real --quick, against dense", taken / dense, "x", at_most=6)


def _worth_of_the_rows(data: Path) -> Iterator[Figure]:
    """The shipped learners trained on the replays. These train on the same windows' models."""
    entered = {f"{name} on the models": name for name in _LEARNERS}
    with tempfile.TemporaryDirectory() as cells:
        contest = Contest(_OnTheModels(1, data=data), seeds=ENOUGH_SEEDS, folder=cells)
        rows = {row["name"]: row for row in contest.leaderboard([], entered, lambda *_: None).rows}
    for on_the_models, name in entered.items():
        for row in rows[name], rows[on_the_models]:
            for task, share in row["shares_of_hindsight"].items():
                yield Figure(f"{row['name']}, share of hindsight on {task}", share)
        lead, low, high = rows[name]["paired"][on_the_models]
        yield Figure(f"{name}, score gained by the rows (95%: {low:.3f} to {high:.3f})", lead)


def run() -> Iterator[Figure]:
    if data := data_file("hotels.csv") or data_file("hotels.csv.gz"):
        yield from _quick_run(data)
        yield from _worth_of_the_rows(data)
