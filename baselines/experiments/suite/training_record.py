"""What a learner's environments saw of its training, to check the policy that it returns."""

import inspect
from collections import deque
from typing import Any

import numpy as np

from rental_env.engine import flat_part, joined, pick

_DECISIONS_KEPT = 4096
_FEWEST_STEPS = 32
_MODELS_KEPT = 4  # each may hold a large buffer


class TrainingRecord:
    """It knows only of this process. A copy of it starts empty, and is never read."""

    def __init__(self) -> None:
        self._steps: list[tuple[str, Any, Any]] = []  # kind, observations and actions
        self._decisions = 0  # in those steps
        self._seen = 0  # steps, of which every `_stride`-th is kept
        self._stride = 1
        self._models: deque[Any] = deque(maxlen=_MODELS_KEPT)

    def __reduce__(self) -> tuple[Any, ...]:
        return TrainingRecord, ()

    def note_caller(self) -> None:
        """Remember the Stable-Baselines3 model, if any, that is resetting an environment now."""
        frame = inspect.currentframe()
        while frame and frame.f_code.co_name != "_setup_learn":
            frame = frame.f_back
        if frame:
            self._models.append(frame.f_locals.get("self"))

    def model_of(self, network: Any) -> Any:
        """A bare network knows nothing of the wrappers that it learnt under. Its model does."""
        owners = (model for model in self._models if getattr(model, "policy", None) is network)
        return next(owners, network)

    def note_step(self, kind: str, observations: Any, actions: Any) -> None:
        """Of one copy or a batch. Nobody may change the observations after this."""
        self._seen += 1
        if self._seen % self._stride:
            return
        if np.ndim(flat_part(observations)) == 1:
            observations = pick(observations, None)
            actions = [actions]
        self._steps.append((kind, observations, np.array(actions)))
        self._decisions += len(actions)
        if self._decisions > _DECISIONS_KEPT and len(self._steps) > _FEWEST_STEPS:
            self._steps = self._steps[1::2]
            self._decisions = sum(len(step[2]) for step in self._steps)
            self._stride *= 2

    def late_decisions(self, kind: str) -> tuple[Any, Any] | None:
        """Observations from the second half of training, and the actions that answered them.

        The very last would not do. A learner may end by trying the policy that it returns.
        """
        steps = [step for step in self._steps[len(self._steps) // 2 :] if step[0] == kind]
        if not steps:
            return None
        _, observations, actions = zip(*steps, strict=True)
        return joined(observations), np.concatenate(actions)
