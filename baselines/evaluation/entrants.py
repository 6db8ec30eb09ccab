"""From what a user names or hands over to a policy that can play an instance.

A name is checked at once and built later, so that a slip fails before any long work.
"""

import contextlib
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from baselines.common import ModelFile, one_thread, seeded_globals
from baselines.evaluation.naming import check_call, source_named
from baselines.evaluation.own_code import import_policy, or_as_imported_before
from baselines.policies import POLICIES, Baseline, Coins, NetCard, cost_net
from rental_env.problem import Instance
from rental_env.support import check_options, locate, read_options, unknown

_FORMS = "a baseline, MODEL.zip, module:factory or FILE.py:factory, and then :option=value"
_MODEL_OPTIONS = (
    "algorithm",
    "observation",
    "scaling",
    "actions",
    "vec_normalize",
    "deterministic",
    "seed",
)


@dataclass(frozen=True)
class SavedModel:
    """Holds the files' bytes, so that it can travel to a worker with no shared disk."""

    name: str
    options: dict[str, Any]
    files: tuple[Path, ...]  # the model, and its VecNormalize file if it has one
    contents: tuple[bytes, ...]

    def build(self, instance: Instance, seed: int) -> Any:
        file = ModelFile(self.name, self.contents[0])
        if not self.options and (card := NetCard.read(file)):
            return cost_net(card, instance, self.name)
        from baselines.learning import load_model  # imports torch

        options = {"seed": seed, **self.options}
        if len(self.contents) > 1:
            options["vec_normalize"] = ModelFile(options["vec_normalize"], self.contents[1])
        return load_model(file, instance, **options)


@dataclass(frozen=True)
class OwnCode:
    """A function or class of the user's. It is imported again wherever it is built."""

    spec: str
    source: str | Path  # a module's dotted name, or its file
    attribute: str
    options: dict[str, Any]
    folder: Path
    travels: bool = True  # to another process. The caller's script or notebook is only in this one.

    @classmethod
    def read(cls, spec: str, source: str | Path, rest: str, folder: Path) -> Self:
        """`rest` follows the source in `spec`. It may name the function, and then give options."""
        attribute, _, options = rest.partition(":")
        if "=" in attribute:
            attribute = ""
            options = rest
        code = cls(spec, source, attribute, read_options(options, spec), folder)
        code.factory()
        return replace(code, travels=source != "__main__" and bool(code.files))

    @property
    def files(self) -> tuple[Path, ...]:
        file = getattr(self._module(), "__file__", None)
        return (Path(file),) if file else ()

    def build(self, instance: Instance, seed: int) -> Any:
        factory = self.factory()  # which may import more when it is called
        return or_as_imported_before(
            lambda: _call(self.spec, factory, instance, seed, self.options)
        )

    def factory(self) -> Callable[..., Any]:
        module = self._module()
        name = self.attribute or self.usual_name(module)
        factory = getattr(module, name, None)
        if not callable(factory):
            raise ValueError(f"{self.source} has no function or class {name!r}")
        self.check(factory)
        return factory

    def check(self, factory: Callable[..., Any]) -> None:
        _keywords(self.spec, factory, 0, self.options)

    def _module(self) -> ModuleType:
        with seeded_globals("import"):
            return or_as_imported_before(lambda: import_policy(self.source, self.folder))

    def usual_name(self, module: ModuleType) -> str:
        """What plays if the spec names no function: the module's only policy class."""
        names = [
            name
            for name, value in vars(module).items()
            if inspect.isclass(value) and value.__module__ == module.__name__ and _predicts(value)
        ]
        if len(names) != 1:
            raise ValueError(
                f"{self.spec} has {len(names)} policy classes, so name a function or class, as in"
                f" {self.spec}:{names[0] if names else 'factory'}"
            )
        return names[0]


@dataclass(frozen=True)
class Given:
    """An object from Python: a policy, a live model, or a function or class of the instance."""

    thing: Any
    reseed: bool = False  # whether an object that is not ours is given the seed
    files = ()
    travels = False  # to another process

    def build(self, instance: Instance, seed: int) -> Any:
        if inspect.isclass(self.thing) or not _predicts(self.thing):
            return _call(name_of(self.thing), self.thing, instance, seed, {})
        # Ours have a seed already, which each evaluation mixes with its own.
        policy = playable(self.thing, instance)
        return _seeded(policy, seed) if self.reseed and not isinstance(policy, Coins) else policy


Entrant = Baseline | SavedModel | OwnCode | Given


def entrant(policy: Any, folder: Path = Path(), reseed: bool = False) -> Entrant:
    """Text or a path is read as on the command line, with files relative to `folder`."""
    if isinstance(policy, str | os.PathLike):
        return _read(os.fspath(policy), folder)
    if not callable(policy) and not _predicts(policy):
        raise TypeError(f"a policy needs a predict method (got {policy!r})")
    return Given(policy, reseed)


def name_of(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(os.fspath(policy))
    names = [name for name, kind in POLICIES.items() if type(policy) is kind]
    names += [getattr(policy, key, None) for key in ("name", "__name__")]  # type: ignore[misc]
    return next((name for name in names if isinstance(name, str)), type(policy).__name__)


def _read(spec: str, folder: Path) -> Entrant:
    name = spec.partition(":")[0]
    if name in POLICIES:
        return Baseline.read(spec)
    source, rest = source_named(spec, folder)
    if source is None:
        raise ValueError(f"{unknown('policy', name, POLICIES)} (a policy is {_FORMS})")
    if isinstance(source, Path) and source.suffix != ".py":
        return _saved_model(spec, source, rest, folder)
    return OwnCode.read(spec, source, rest, folder)


def _saved_model(spec: str, path: Path, rest: str, folder: Path) -> SavedModel:
    options = read_options(rest, spec)
    name = spec.removesuffix(f":{rest}")
    check_options(name, options, _MODEL_OPTIONS)
    files = [path]
    if isinstance(statistics := options.get("vec_normalize"), str):
        files.append(folder / locate(statistics))
    if options:
        from baselines.learning import check_statements  # imports torch

        check_statements(options)
    model, *others = map(ModelFile.read, files)
    NetCard.read(ModelFile(name, model.data))  # a damaged file fails now, before any work
    return SavedModel(name, options, tuple(files), tuple(x.data for x in (model, *others)))


def _keywords(name: str, factory: Any, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    """What to call `factory` with after the instance. It gets `seed` if it has that parameter."""
    keywords = {"seed": seed, **options}
    if "seed" not in inspect.signature(factory).parameters:
        del keywords["seed"]
    check_call(name, factory, ["the instance"], keywords)
    return keywords


def _call(name: str, factory: Any, instance: Instance, seed: int, options: dict[str, Any]) -> Any:
    seed = options.get("seed", seed)
    if inspect.isabstract(factory):
        raise ValueError(f"{name} must define {', '.join(sorted(factory.__abstractmethods__))}")
    with one_thread(), seeded_globals("build", seed):
        policy = factory(instance.without_rows, **_keywords(name, factory, seed, options))
    if not _predicts(policy):
        raise ValueError(f"{name} must return an object with a predict method (got {policy!r})")
    return _seeded(playable(policy, instance), seed)


def _seeded(policy: Any, seed: int) -> Any:
    if hasattr(policy, "set_random_seed"):
        policy.set_random_seed(seed)
    return policy


def playable(policy: Any, instance: Instance, **stated: Any) -> Any:
    """A live Stable-Baselines3 model needs what its zip would. Anything else plays as it is."""
    if "stable_baselines3" in sys.modules:
        with contextlib.suppress(ImportError):
            from baselines.learning import is_live_model, load_model

            if is_live_model(policy):
                return load_model(policy, instance, **stated)
    return policy


def _predicts(thing: Any) -> bool:
    return callable(getattr(thing, "predict", None))
