"""What every kind of training shares: its validation episodes, and its checkpoint's place."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from baselines.bounds import episode_bounds, usual_samples
from baselines.policies import play
from rental_env.problem import Instance
from rental_env.support import PathLike, derive_seed

Report = Callable[[float, float | None], None]  # the share of the steps done, and of the LP earned
VALIDATIONS = 20  # each with a checkpoint


def validation_revenue(policy: Any, instance: Instance, seed: int, among: int = 1) -> float:
    """Mean revenue on episodes that neither training nor `evaluate` at an ordinary seed meets."""
    return play(policy, instance, *_validation(instance, seed, among)).mean


def validation_bound(instance: Instance, seed: int, among: int = 1) -> float:
    return episode_bounds(instance, *_validation(instance, seed, among)).value


def _validation(instance: Instance, seed: int, among: int) -> tuple[int, int]:
    """The episodes, which are shared `among` so many instances, and their seed."""
    most = 2048 if instance.is_its_own_truth else usual_samples(instance)
    return max(min(100_000 // instance.horizon, most) // among, 16), derive_seed("validation", seed)


def checkpoint_of(out: PathLike) -> Path:
    return Path(f"{out}.checkpoint")


def other_run(checkpoint: Path) -> ValueError:
    return ValueError(
        f"{checkpoint} is from a run with other settings; repeat that run's command to finish it,"
        f" or"
        " delete the file"
    )
