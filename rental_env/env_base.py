"""What the single and the vector environment share: specs, seeds and fresh futures."""

import dataclasses
import enum
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding

from rental_env.engine import Simulator, View, layout, observation_space
from rental_env.problem import Instance
from rental_env.support import Bools, check_seed


class EnvBase:
    """Comes before Gymnasium's class among the bases, since it replaces two of its attributes."""

    _simulator: Simulator
    _spec: EnvSpec | None = None
    _seeded = False  # whether the copies have keys
    _started = False  # whether reset() has been called
    _np_random: Any
    _np_random_seed: Any
    np_random_seed: Any

    @property
    def instance(self) -> Instance:
        """The problem that the current episode runs on. In a vector environment, the first's.

        Of a replay it is the model alone, since the rows are hidden.
        """
        return self._current_instances()[0]

    @property
    def example(self) -> Instance:
        """An instance of the shape that every episode has. Unlike `instance`, it needs no reset."""
        return self._simulator.instances[0].without_rows

    def _current_instances(self) -> Sequence[Instance]:
        if self._simulator.redraw and not self._started:
            warnings.warn(
                "each reset() draws a new instance, so no episode runs on this one. Read"
                " `instance` after every reset(), or `example` if only the shape matters",
                stacklevel=3,
            )
        return [instance.without_rows for instance in self._simulator.instances]

    def _space(self) -> Space[Any]:
        """Of one copy's observations."""
        return observation_space(self._simulator.instances[0], self._simulator.observation)

    @property
    def layout(self) -> dict[str, slice]:
        """Where each part of one copy's observation lies, such as `layout["stock"]`.

        Of a ledger, these are the parts of its "compact" entry.
        """
        return layout(self._simulator.instances[0], self._simulator.observation)

    def _decoded(self, codec: Any, actions: Any) -> Bools:
        """The bits that a batch of a wrapper's actions stands for."""
        view = self.view()
        instances = self._simulator.instances
        if len(instances) == 1 or np.shape(actions)[:1] != (len(instances),):
            return codec.decode(instances[0], view, actions)
        rows = (codec.decode(x, view.take([b]), [actions[b]]) for b, x in enumerate(instances))
        return np.concatenate(list(rows))

    def view(self) -> View:
        """What the compact observation shows, as a batch of whole numbers."""
        return self._simulator.view()

    def resample_future(self, seed: int | None = None) -> None:
        """Draw anew all that has not been observed. A planner calls this on each copy.

        The period, the waiting customer, the stock and the bookings stay. Each open rental gets
        a new due date given its age, and all later customers, choices and episodes are new. Under
        forecast error, so are the hidden factors. A replay goes on by its model, until a reset.
        Setting `np_random` does the same with the given generator.

        Args:
            seed: The same seed gives the same future. None takes one from the system.
        """
        generator, seed = seeding.np_random(None if seed is None else check_seed(seed))
        self.np_random = generator
        self._np_random_seed = seed

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's generator. Setting it draws a fresh future: see `resample_future`."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        if not isinstance(generator, np.random.Generator):
            raise TypeError(f"np_random must be a numpy.random.Generator (got {generator!r})")
        keys = generator.integers(2**64, size=self._simulator.copies, dtype=np.uint64)
        self._simulator.resample_future(keys)
        self._np_random = generator
        self._np_random_seed = -1
        self._seeded = True

    def _filled(self, seeds: Sequence[int | None] | None) -> Sequence[int | None] | None:
        """The seeds of a reset. The first takes any that are missing from `np_random_seed`."""
        if self._seeded:
            return seeds
        given = [None] * self._simulator.copies if seeds is None else seeds
        return [self.np_random_seed + b if seed is None else seed for b, seed in enumerate(given)]

    @property
    def spec(self) -> EnvSpec | None:
        """How `gym.make` made this environment. It goes to JSON whatever form `instance` had."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        plain = spec is None or all(type(value) in _JSON_SCALARS for value in spec.kwargs.values())
        self._spec = spec if plain else _PortableSpec(**_fields(spec))


_JSON_SCALARS = (str, int, float, bool, type(None))


class _PortableSpec(EnvSpec):
    """Keeps its arguments as they were given, which spares each copy an instance's numbers."""

    def to_json(self) -> str:
        return EnvSpec(**_fields(self) | {"kwargs": _as_json(self.kwargs)}).to_json()


def _fields(spec: Any) -> dict[str, Any]:
    return {f.name: getattr(spec, f.name) for f in dataclasses.fields(spec) if f.init}


def _as_json(value: Any) -> Any:
    """Python classes and functions stay, and Gymnasium then says that it cannot write them."""
    if isinstance(value, Instance) and not value.has_classes:
        return value.to_dict()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    return [_as_json(item) for item in value] if isinstance(value, list | tuple) else value
