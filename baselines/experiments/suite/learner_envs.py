"""What a learner is given: a task's environments, which count their steps and hide the instance.

This guards against slips. Python cannot stop code that sets out to read the task's file.
"""

import os
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from baselines.experiments.suite.budget import Budget
from baselines.experiments.suite.training_record import TrainingRecord
from rental_env.arguments import keywords_for
from rental_env.engine import CostOffers
from rental_env.env import RentalEnv
from rental_env.env_base import EnvBase
from rental_env.problem import Instance
from rental_env.support import Bools, check_options, derive_seed
from rental_env.vector import RentalVectorEnv

WITH_FORECAST = "forecast", "history"  # the observations that draw on the true instance


class _Forks:
    """Counts this process's forks. A child inherits the count that includes its own."""

    def __init__(self) -> None:
        self.count = 0
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=lambda: setattr(self, "count", self.count + 1))


_forks = _Forks()


class _ForLearners(EnvBase):
    def __init__(
        self,
        budget: Budget,
        record: TrainingRecord,
        run: int,
        seed: int,
        *arguments: Any,
        **options: Any,
    ) -> None:
        super().__init__(*arguments, **options)
        self._budget = budget
        self._record = record
        self._run = run
        self._first_seed = seed
        self._revenues = np.zeros(self._simulator.copies)
        self._shown: Any = None

    def _hidden(self) -> NoReturn:
        raise AttributeError(
            "a learner gets the environment, but not its instance. Use its spaces, or enter the"
            " policy as a planner, with --policy"
        )

    instance = instances = example = property(_hidden)

    def _filled(self, seeds: Sequence[int | None] | None) -> Sequence[int | None] | None:
        """Seeds move to a stream of the run's own, so that no scored episode can be rehearsed.

        Nor do runs share episodes, as they would where copy i is seeded with the run's seed + i.
        """
        if not self._seeded:
            given = [None] * self._simulator.copies if seeds is None else seeds
            seeds = [self._first_seed + b if x is None else x for b, x in enumerate(given)]
        return seeds and [x if x is None else derive_seed("learning", self._run, x) for x in seeds]

    def _decoded(self, codec: Any, actions: Any) -> Bools:
        if isinstance(codec, CostOffers):
            self._budget.note_aid("oracle")
        return super()._decoded(codec, actions)

    def reset(self, **options: Any) -> Any:
        self._record.note_caller()
        if self._simulator.observation in WITH_FORECAST:
            self._budget.note_aid("forecast")
        result = super().reset(**options)  # type: ignore[misc]
        self._revenues[(options.get("options") or {}).get("reset_mask", ...)] = 0
        self._shown = _copy_of(result[0])
        return result

    def step(self, action: Any) -> Any:
        self._budget.spend(len(self._revenues))
        result = super().step(action)  # type: ignore[misc]
        self._record.note_step(self._simulator.observation, self._shown, action)
        self._shown = _copy_of(result[0])
        self._revenues += result[1]
        if np.count_nonzero(result[2]):
            self._budget.record(self._revenues[np.atleast_1d(result[2])])
        self._revenues[np.atleast_1d(result[2] | result[3])] = 0
        return result


def _copy_of(observations: Any) -> Any:
    """A wrapper may change what it is given in place."""
    if isinstance(observations, dict):
        return {key: part.copy() for key, part in observations.items()}
    return observations.copy()


class _Single(_ForLearners, RentalEnv):
    pass


class _Vector(_ForLearners, RentalVectorEnv):
    pass


class EnvMaker:
    """The `make_env` of `learn(make_env, seed)`.

    Attributes:
        observation: The kind that the last environment had.
    """

    def __init__(
        self, instances: Sequence[Instance], budget: Budget, record: TrainingRecord, seed: int
    ) -> None:
        self._keywords = keywords_for(*instances)
        self._budget = budget
        self._seed = seed
        self._run = seed
        self._made = 0
        self._forks_before = _forks.count
        self._record = record
        self.observation = "compact"

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets seeds of its own, or workers that give none would all play one episode."""
        return vars(self) | {"_seed": self._next_seed()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _forks_before=_forks.count)

    def _next_seed(self) -> int:
        self._made += 1
        forks = range(_forks.count - self._forks_before)  # they tell forked copies apart
        return derive_seed("make_env", self._seed, self._made, *forks)

    @property
    def steps_left(self) -> int:
        return self._budget.steps - self._budget.spent

    def __call__(self, num_envs: int | None = None, **options: Any) -> Any:
        """The task's environment, or with `num_envs` its vector environment."""
        known = () if num_envs is None else ("autoreset_mode", "max_episode_steps", "stagger")
        check_options("make_env", options, ["observation", "with_offer", "skip_idle", *known])
        own = self._budget, self._record, self._run, self._next_seed()
        options = {"with_offer": True} | options | self._keywords
        env = _Single(*own, **options) if num_envs is None else _Vector(*own, num_envs, **options)
        self.observation = options.get("observation", "compact")
        return env
