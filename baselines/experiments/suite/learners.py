"""The learner track: from `learn(make_env, seed)` to a policy that can be scored."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from baselines.common import (
    UNCHECKED,
    NotApplicable,
    defined_at,
    one_thread,
    planner_uses,
    scratch_folder,
    seeded_globals,
)
from baselines.evaluation import Given, OwnCode, check_call, details_of, playable, source_named
from baselines.experiments.suite.budget import AIDS, STEPS, Budget
from baselines.experiments.suite.learner_envs import WITH_FORECAST, EnvMaker
from baselines.experiments.suite.training_record import TrainingRecord
from baselines.policies import predictor
from rental_env.engine import (
    CostOffers,
    FlaggedOffers,
    NumberedOffers,
    Reader,
    action_width,
    read_action,
)
from rental_env.problem import Instance
from rental_env.support import require_extra, unknown

SHIPPED_LEARNERS = {
    name: Path(__file__).parents[2] / "example_learners" / f"{name}.py"
    for name in ("estimate", "evolve", "values", "ppo", "pqn", "starter")
}
_WITHOUT_TORCH = "estimate", "evolve", "starter"
_ENOUGH_AGREEMENT = 0.98
_ARGUMENTS = "make_env", "seed"
_STATEMENTS = "actions", "deterministic", "vec_normalize"
_ACTIONS: dict[str, Any] = {"bits": FlaggedOffers, "discrete": NumberedOffers, "costs": CostOffers}


ForWindow = Callable[[Instance], "_Learned"]  # what was learnt, as a policy for one instance


@dataclass(frozen=True)
class LearnerFile(OwnCode):
    steps: int = STEPS

    def learn(self, past: Sequence[Instance], seed: int) -> ForWindow:
        return _learned(self.spec, self.factory(), self.options, self.steps, past, seed)

    def check(self, factory: Callable[..., Any]) -> None:
        check_call(self.spec, factory, _ARGUMENTS, self.options)

    def usual_name(self, module: ModuleType) -> str:
        return "learn"


@dataclass(frozen=True)
class LearnerFunction(Given):
    steps: int = STEPS

    def learn(self, past: Sequence[Instance], seed: int) -> ForWindow:
        return _learned("learn", self.thing, {}, self.steps, past, seed)


def read_learner(learner: Any, steps: int) -> LearnerFile | LearnerFunction:
    """From a function, a shipped learner's name, or a user's code as `--policy` would name it."""
    if not isinstance(learner, str | os.PathLike):
        if not callable(learner):
            raise TypeError(f"a learner is a function or its file (got {learner!r:.80})")
        check_call("learn", learner, _ARGUMENTS, {})
        return LearnerFunction(learner, steps=steps)
    spec = os.fspath(learner)
    name, _, rest = spec.partition(":")
    source: Path | str | None = SHIPPED_LEARNERS.get(name)
    if source is None:
        source, rest = source_named(spec, Path())
    elif name not in _WITHOUT_TORCH:
        require_extra("rl", "torch", "stable_baselines3")
    if source is None or (isinstance(source, Path) and source.suffix != ".py"):
        raise ValueError(f"{unknown('learner', name, SHIPPED_LEARNERS)}, or a FILE.py")
    return replace(LearnerFile.read(spec, source, rest, Path()), steps=steps)


def _learned(
    name: str,
    learn: Callable[..., Any],
    options: dict[str, Any],
    steps: int,
    past: Sequence[Instance],
    seed: int,
) -> ForWindow:
    record = TrainingRecord()
    began = _cpu_seconds()
    earlier_uses = planner_uses.count
    with scratch_folder() as folder:
        budget = Budget(Path(folder), steps)
        make_env = EnvMaker(past, budget, record, seed)
        try:
            with one_thread(), seeded_globals("learn", seed):
                policy = learn(make_env, seed, **options)
        except Exception as error:
            if budget.has_refused and isinstance(error, EOFError | ConnectionError):
                raise budget.refusal() from error  # which ended a worker process
            raise
        finally:
            budget.close()
        if budget.spent > steps:  # several processes see each other's steps late
            raise budget.refusal()
        counted = {"steps": budget.spent, "curve": budget.curve()}
        aids = budget.aids()
    counted["cpu_seconds"] = round(_cpu_seconds() - began, 1)
    if planner_uses.count > earlier_uses:
        aids.add("planner")
    if inspect.isclass(policy) or not callable(getattr(policy, "predict", None)):
        raise ValueError(f"{name} must return an object with a predict method (got {policy!r:.80})")
    hidden = [instance.without_rows.fingerprint for instance in past]
    if getattr(getattr(policy, "instance", None), "fingerprint", None) in hidden:
        raise ValueError(
            f"{name} returned a policy that has the task's instance, so it is a planner"
        )

    def for_window(window: Instance) -> _Learned:
        model = window.without_rows
        own = Given(_as_trained(policy, model, record), reseed=True).build(model, seed)
        observation = getattr(own, "observation", make_env.observation)
        return _Learned(own, model, observation, counted, aids, record)

    return for_window


def _cpu_seconds() -> float:
    """Of this process's threads, and of the processes that it started and has waited for."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def _as_trained(policy: Any, instance: Instance, record: TrainingRecord) -> Any:
    """A learner cannot call `load_model`, so a model's attributes stand for its keywords."""
    stated = {key: getattr(policy, key) for key in _STATEMENTS if hasattr(policy, key)}
    try:
        return playable(record.model_of(policy), instance, **stated)
    except NotApplicable as error:  # it would count as a refusal, and pass unnoticed
        raise ValueError(
            f"{error}. A learner states {', '.join(_STATEMENTS)} as attributes of its model, or"
            " returns an object with a predict method of its own"
        ) from None


class _Learned:
    """Plays a learner's policy in the plain environment, whichever wrapper it learnt in."""

    def __init__(
        self,
        policy: Any,
        instance: Instance,
        observation: str,
        counted: dict[str, Any],
        aids: set[str],
        record: TrainingRecord,
    ) -> None:
        actions = getattr(policy, "actions", "bits")
        if not isinstance(actions, str) or actions not in _ACTIONS:
            raise ValueError(f"the policy has an {unknown('`actions`', actions, _ACTIONS)}")
        self.instance = instance
        self.observation = observation
        self._policy = policy
        self._details = {"actions": actions} | details_of(policy) | {"observation": observation}
        self._details |= counted
        self._aids = aids
        if observation in WITH_FORECAST:
            aids.add("forecast")
        if actions == "costs":
            aids.add("oracle")
        self._record = record
        self._predict = predictor(policy, None)
        self._codec = _ACTIONS[actions](instance)
        self._read = Reader(instance, "ledger" if observation == "ledger" else "compact")

    @cached_property
    def details(self) -> dict[str, Any]:
        """They are read after the scored episodes, since the check may move the policy's coins."""
        details = self._details | {"aids": [aid for aid in AIDS if aid in self._aids]}
        is_a_model = type(self._policy).__module__.startswith("baselines.learning.")
        if is_a_model and "wrappers" not in details:  # each of its wrappers was tried out
            return details
        agreement = self._agreement()
        details |= {"wrappers": UNCHECKED, "agreement": agreement}
        if agreement is not None and agreement >= _ENOUGH_AGREEMENT:
            del details["wrappers"]
        return details

    def _agreement(self) -> float | None:
        """The share of its customers, late in training, to whom it makes the same offer again."""
        if (last := self._record.late_decisions(self.observation)) is None:
            return None
        observations, then = last
        has_customer = self._read(observations).customer >= 0
        try:
            now, _ = self.predict(observations, None, np.ones(len(then), bool))
        except Exception:  # as when it can only take batches of one size
            return None
        same = (now == then).all(axis=1)[has_customer]
        return round(float(same.mean()), 3) if len(same) else None

    def predict(self, observation: Any, state: Any, episode_start: Any) -> tuple[Any, Any]:
        view = self._read(observation)
        earlier_uses = planner_uses.count
        actions, state = self._predict(observation, state, episode_start)
        if planner_uses.count > earlier_uses:
            self._aids.add("planner")
        bits = np.zeros((len(view.period), action_width(self.instance)), bool)
        try:
            read_action(self._codec.decode(self.instance, view, actions), bits.shape, bits.ravel())
        except ValueError as error:
            raise ValueError(
                f"{defined_at(self._policy.predict)} must give an action for each of a batch of"
                f" observations: {error}. If it learnt under a wrapper, set its `actions` to"
                " 'discrete' or 'costs'"
            ) from None
        return bits, state
